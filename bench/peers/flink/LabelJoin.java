import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.PrimitiveArrayTypeInfo;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;

/**
 * Keeps one byte array for each key, so that a record costs one read and one write. It is a run of entries:
 *
 * <pre>time:8 userId:8 labels:1 length:4 json</pre>
 *
 * An engagement has no JSON, and its kind in place of the labels.
 */
class LabelJoin extends KeyedProcessFunction<Long, Event, Event> {
  private static final int USER = 8, LABELS = 16, LENGTH = 17, JSON = 21;
  private static final byte[] NOTHING = {};

  private transient ValueState<byte[]> state;

  @Override
  public void open(OpenContext context) {
    var descriptor = new ValueStateDescriptor<>("entries", PrimitiveArrayTypeInfo.BYTE_PRIMITIVE_ARRAY_TYPE_INFO);
    state = getRuntimeContext().getState(descriptor);
  }

  @Override
  public void processElement(Event event, Context context, Collector<Event> rows) throws IOException {
    boolean isView = event.kind == Event.VIEW;
    byte[] old = Objects.requireNonNullElse(state.value(), NOTHING);
    byte[] json = isView ? event.json : NOTHING;
    ByteBuffer entries = ByteBuffer.allocate(old.length + JSON + json.length).put(old);
    byte labels = event.kind;
    boolean hasLabelled = false;
    for (int at = 0; at < old.length; at += JSON + entries.getInt(at + LENGTH)) {
      boolean isOldView = entries.getInt(at + LENGTH) > 0;
      if (isView && !isOldView && Job.isInWindow(event.time, entries.getLong(at))) labels |= old[at + LABELS];
      if (!isView && isOldView && Job.isInWindow(entries.getLong(at), event.time)) {
        entries.put(at + LABELS, (byte) (old[at + LABELS] | event.kind));
        hasLabelled = true;
      }
    }
    state.update(entries.putLong(event.time).putLong(event.userId).put(labels).putInt(json.length).put(json).array());
    // An engagement that has found a view leaves with that view's timer.
    if (!hasLabelled) context.timerService().registerEventTimeTimer(expiry(event.time, isView));
  }

  @Override
  public void onTimer(long now, OnTimerContext context, Collector<Event> rows) throws IOException {
    byte[] old = state.value();
    if (old == null) return;
    ByteBuffer entries = ByteBuffer.wrap(old);
    ByteBuffer kept = null;
    for (int at = 0, length; at < old.length; at += JSON + length) {
      length = entries.getInt(at + LENGTH);
      if (expiry(entries.getLong(at), length > 0) > now) {
        if (kept == null) kept = ByteBuffer.allocate(old.length);
        kept.put(old, at, JSON + length);
      } else if (length > 0) {
        Event row = new Event();
        row.userId = entries.getLong(at + USER);
        row.json = Event.row(old, at + JSON, length, old[at + LABELS]);
        rows.collect(row);
      }
    }
    if (kept == null) state.clear();
    else state.update(Arrays.copyOf(kept.array(), kept.position()));
  }

  private static long expiry(long time, boolean isView) {
    return isView ? time + Job.AFTER_MS : time;
  }
}
