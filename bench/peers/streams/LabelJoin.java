import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Arrays;
import java.util.Objects;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;

/**
 * Stream time is the highest time seen, which would close windows early on a backlog. So this keeps a watermark of its
 * own, the least over the source partitions.
 *
 * <pre>
 * routed value:  sourcePartition:1 kind:1 userId:8 viewId:8 json
 * timeline:      time:8 joinKey:8 kind:1 viewId:8  ->  routed value
 * engagements:   joinKey:8                         ->  a run of time:8 kind:1
 * </pre>
 */
class LabelJoin implements Processor<Long, byte[], byte[], byte[]> {
  static final String TIMELINE = "timeline", ENGAGEMENTS = "engagements";
  static final String[] STORES = {TIMELINE, ENGAGEMENTS};
  /** Marks a routed value that only tells how far its source partition has come. */
  static final long NO_USER = -1;

  private static final int SOURCE = 0, KIND = 1, USER = 2, VIEW_ID = 10, JSON = 18;
  private static final int TIMELINE_KEY_BYTES = 25, ENGAGEMENT_BYTES = 9;
  /** Each scan costs a seek, so the watermark moves in steps. A timer closes what the last step left. */
  private static final long STEP_MS = 200;
  private static final byte[] NOTHING = {};

  private final Duration closeEvery;
  private final long[] highestTimes = new long[2 * StreamsJob.PARTITIONS];
  private ProcessorContext<byte[], byte[]> context;
  private KeyValueStore<Bytes, byte[]> timeline;
  private KeyValueStore<Bytes, byte[]> engagements;
  /** Scans start here, so they never walk over tombstones. */
  private long closedUntil;

  LabelJoin(Duration closeEvery) {
    this.closeEvery = closeEvery;
  }

  static byte[] routed(Event event, int sourcePartition) {
    byte[] json = Objects.requireNonNullElse(event.json, NOTHING);
    ByteBuffer value = ByteBuffer.allocate(JSON + json.length).put((byte) sourcePartition).put(event.kind);
    return value.putLong(event.userId).putLong(event.viewId).put(json).array();
  }

  @Override
  public void init(ProcessorContext<byte[], byte[]> context) {
    this.context = context;
    timeline = context.getStateStore(TIMELINE);
    engagements = context.getStateStore(ENGAGEMENTS);
    context.schedule(closeEvery, PunctuationType.WALL_CLOCK_TIME, now -> closeWindows(1));
  }

  @Override
  public void process(Record<Long, byte[]> record) {
    byte[] value = record.value();
    if (ByteBuffer.wrap(value).getLong(USER) != NO_USER) keep(record.key(), record.timestamp(), value);
    int source = 2 * value[SOURCE] + (value[KIND] == Event.VIEW ? 0 : 1);
    highestTimes[source] = Math.max(highestTimes[source], record.timestamp());
    closeWindows(STEP_MS);
  }

  private void keep(long joinKey, long time, byte[] value) {
    ByteBuffer key = ByteBuffer.allocate(TIMELINE_KEY_BYTES).putLong(time).putLong(joinKey).put(value[KIND]);
    timeline.put(Bytes.wrap(key.put(value, VIEW_ID, Long.BYTES).array()), value);
    if (value[KIND] != Event.VIEW) addEngagement(bytesOf(joinKey), time, value[KIND]);
  }

  private void closeWindows(long leastStepMs) {
    long slowest = Long.MAX_VALUE;
    for (long time : highestTimes) slowest = Math.min(slowest, time);
    long end = slowest - Job.OUT_OF_ORDER_MS - Job.AFTER_MS;
    if (end < closedUntil + leastStepMs) return;
    try (var closed = timeline.range(bytesOf(closedUntil), bytesOf(end))) {
      while (closed.hasNext()) {
        var entry = closed.next();
        ByteBuffer key = ByteBuffer.wrap(entry.key.get());
        long time = key.getLong();
        Bytes joinKey = bytesOf(key.getLong());
        if (entry.value[KIND] == Event.VIEW) emit(joinKey, time, entry.value);
        else dropEngagements(joinKey, time);
        // Unlike delete, this does not read the old value.
        timeline.put(entry.key, null);
      }
    }
    closedUntil = end;
  }

  private void emit(Bytes joinKey, long time, byte[] view) {
    int labels = 0;
    for (ByteBuffer run = ByteBuffer.wrap(engagementsOf(joinKey)); run.hasRemaining(); ) {
      boolean isInWindow = Job.isInWindow(time, run.getLong());
      byte kind = run.get();
      if (isInWindow) labels |= kind;
    }
    byte[] user = Long.toString(ByteBuffer.wrap(view).getLong(USER)).getBytes();
    context.forward(new Record<>(user, Event.row(view, JSON, view.length - JSON, labels), time));
  }

  private void addEngagement(Bytes joinKey, long time, byte kind) {
    byte[] old = engagementsOf(joinKey);
    ByteBuffer run = ByteBuffer.allocate(old.length + ENGAGEMENT_BYTES).put(old);
    engagements.put(joinKey, run.putLong(time).put(kind).array());
  }

  /** Every view that those up to this time could label has been emitted. */
  private void dropEngagements(Bytes joinKey, long time) {
    byte[] old = engagementsOf(joinKey);
    if (old.length == 0) return;
    ByteBuffer run = ByteBuffer.wrap(old);
    ByteBuffer kept = ByteBuffer.allocate(old.length);
    for (int at = 0; at < old.length; at += ENGAGEMENT_BYTES) {
      if (run.getLong(at) > time) kept.put(old, at, ENGAGEMENT_BYTES);
    }
    engagements.put(joinKey, kept.position() == 0 ? null : Arrays.copyOf(kept.array(), kept.position()));
  }

  private byte[] engagementsOf(Bytes joinKey) {
    return Objects.requireNonNullElse(engagements.get(joinKey), NOTHING);
  }

  private static Bytes bytesOf(long value) {
    return Bytes.wrap(ByteBuffer.allocate(Long.BYTES).putLong(value).array());
  }
}
