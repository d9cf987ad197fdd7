import java.time.Duration;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;

/**
 * Keys the records of one partition of each topic. A join task gets only some of them, so every task is also told how
 * far each has come: otherwise windows would close later than the input allows.
 */
class Router extends ContextualProcessor<byte[], byte[], Long, byte[]> {
  /** The bits of a key from here up choose its partition. */
  private static final int PARTITION_SHIFT = 40;

  private final Duration announceEvery;
  /** For views and for engagements: the latest, if it has not been announced. */
  private final Event[] unannounced = new Event[2];

  Router(Duration announceEvery) {
    this.announceEvery = announceEvery;
  }

  static int partitionOf(long key) {
    return (int) (key >>> PARTITION_SHIFT) % StreamsJob.PARTITIONS;
  }

  @Override
  public void init(ProcessorContext<Long, byte[]> context) {
    super.init(context);
    context.schedule(announceEvery, PunctuationType.WALL_CLOCK_TIME, now -> announce());
  }

  @Override
  public void process(Record<byte[], byte[]> record) {
    boolean isView = context().recordMetadata().get().topic().equals(Job.VIEWS);
    Event event = Event.parse(record.value(), isView);
    forward(event.joinKey(), event);
    int topic = isView ? 0 : 1;
    if (unannounced[topic] == null || event.time > unannounced[topic].time) unannounced[topic] = event;
  }

  private void announce() {
    for (int topic = 0; topic < unannounced.length; topic++) {
      Event latest = unannounced[topic];
      if (latest == null) continue;
      latest.userId = LabelJoin.NO_USER;
      latest.json = null;
      for (long partition = 0; partition < StreamsJob.PARTITIONS; partition++) {
        forward(partition << PARTITION_SHIFT, latest);
      }
      unannounced[topic] = null;
    }
  }

  private void forward(long key, Event event) {
    context().forward(new Record<>(key, LabelJoin.routed(event, context().taskId().partition()), event.time));
  }
}
