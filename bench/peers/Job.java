import java.util.LinkedHashMap;
import java.util.Map;

/** What the benchmark tells either peer: its place as system properties, and its tuning as arguments. */
final class Job {
  static final String NAME = System.getProperty("job.name");
  static final String BROKERS = System.getProperty("job.brokers");
  static final String FOLDER = System.getProperty("job.folder");
  static final long AFTER_MS = Long.getLong("job.afterMs");
  static final long OUT_OF_ORDER_MS = Long.getLong("job.outOfOrderMs");
  static final long CHECKPOINT_INTERVAL_MS = Long.getLong("job.checkpointIntervalMs");

  static final String VIEWS = NAME + "-views";
  static final String ENGAGEMENTS = NAME + "-engagements";
  static final String SAMPLES = NAME + "-samples";

  private Job() {}

  /** Each argument is NAME=VALUE. */
  static Map<String, String> tuning(String[] arguments) {
    Map<String, String> tuning = new LinkedHashMap<>();
    for (String argument : arguments) {
      String[] parts = argument.split("=", 2);
      tuning.put(parts[0], parts[1]);
    }
    return tuning;
  }

  static boolean isInWindow(long viewTime, long engagementTime) {
    return engagementTime >= viewTime && engagementTime - viewTime <= AFTER_MS;
  }
}
