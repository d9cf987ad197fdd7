import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.serialization.SerializationSchema;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.sink.TransactionNamingStrategy;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.connector.kafka.source.reader.deserializer.KafkaRecordDeserializationSchema;
import org.apache.flink.state.rocksdb.RocksDBOptionsFactory;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.util.Collector;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.DBOptions;

/** The label join on Flink, in one JVM with a parallelism of 1. Event time is the Kafka timestamp. */
public class FlinkJob {
  private static final List<String> ADDRESS_OPTIONS =
      List.of("rest.address", "rest.bind-address", "jobmanager.rpc.address", "jobmanager.bind-host",
          "taskmanager.host", "taskmanager.bind-host");

  public static void main(String[] arguments) throws Exception {
    var environment = StreamExecutionEnvironment.createLocalEnvironment(1, configuration(Job.tuning(arguments)));
    environment
        .fromSource(source(), WatermarkStrategy.forBoundedOutOfOrderness(Duration.ofMillis(Job.OUT_OF_ORDER_MS)), "in")
        .keyBy(Event::joinKey, Types.LONG)
        .process(new LabelJoin())
        .uid("join")
        .sinkTo(sink())
        .uid("out");
    environment.execute(Job.NAME);
  }

  private static Configuration configuration(Map<String, String> tuning) {
    Configuration options = new Configuration();
    for (String option : ADDRESS_OPTIONS) options.setString(option, "127.0.0.1");
    options.setString("rest.bind-port", "0");
    options.setString("io.tmp.dirs", Job.FOLDER);
    options.setString("restart-strategy.type", "none");
    options.setString("pipeline.object-reuse", "true");
    options.setString("pipeline.generic-types", "false");
    options.setString("taskmanager.memory.managed.size", "512m");
    options.setString("state.backend.rocksdb.timer-service.factory", "HEAP");
    options.setString("state.backend.rocksdb.use-bloom-filter", "true");
    options.setString("state.backend.rocksdb.compression.per.level", "LZ4_COMPRESSION");
    options.setString("state.backend.rocksdb.options-factory", MemtableBloom.class.getName());
    options.setString("execution.checkpointing.interval", Job.CHECKPOINT_INTERVAL_MS + "ms");
    options.setString("execution.checkpointing.incremental", "true");
    options.setString("execution.checkpointing.dir", "file://" + Job.FOLDER + "/checkpoints");
    // Only for a tuning that turns the changelog on.
    options.setString("state.changelog.storage", "filesystem");
    options.setString("state.changelog.dstl.dfs.base-path", "file://" + Job.FOLDER + "/changelog");
    tuning.forEach(options::setString);
    return options;
  }

  private static KafkaSource<Event> source() {
    return KafkaSource.<Event>builder()
        .setBootstrapServers(Job.BROKERS)
        .setTopics(Job.VIEWS, Job.ENGAGEMENTS)
        .setGroupId(Job.NAME)
        .setStartingOffsets(OffsetsInitializer.earliest())
        .setProperty("isolation.level", "read_committed")
        .setProperty("max.poll.records", "2000")
        .setProperty("receive.buffer.bytes", "1048576")
        .setProperty("register.consumer.metrics", "false")
        .setDeserializer(new Parser())
        .build();
  }

  private static KafkaSink<Event> sink() {
    var serializer =
        KafkaRecordSerializationSchema.<Event>builder()
            .setTopic(Job.SAMPLES)
            .setKeySerializationSchema(new RowKey())
            .setValueSerializationSchema(new RowValue())
            .build();
    return KafkaSink.<Event>builder()
        .setBootstrapServers(Job.BROKERS)
        .setDeliveryGuarantee(DeliveryGuarantee.EXACTLY_ONCE)
        .setTransactionalIdPrefix(Job.NAME)
        .setTransactionNamingStrategy(TransactionNamingStrategy.POOLING)
        .setProperty("transaction.timeout.ms", "600000")
        .setProperty("compression.type", "lz4")
        // A checkpoint flushes the producer, so lingering delays no commit. The default back-off of 100 ms would.
        .setProperty("linger.ms", "100")
        .setProperty("retry.backoff.ms", "5")
        .setProperty("batch.size", "262144")
        .setRecordSerializer(serializer)
        .build();
  }

  /** Nearly every key is new, so most reads can skip the memtable. */
  public static class MemtableBloom implements RocksDBOptionsFactory {
    @Override
    public DBOptions createDBOptions(DBOptions options, Collection<AutoCloseable> handles) {
      return options;
    }

    @Override
    public ColumnFamilyOptions createColumnOptions(ColumnFamilyOptions options, Collection<AutoCloseable> handles) {
      return options.setMemtablePrefixBloomSizeRatio(0.05).setMemtableWholeKeyFiltering(true);
    }
  }

  record Parser() implements KafkaRecordDeserializationSchema<Event> {
    @Override
    public void deserialize(ConsumerRecord<byte[], byte[]> record, Collector<Event> events) {
      events.collect(Event.parse(record.value(), record.topic().equals(Job.VIEWS)));
    }

    @Override
    public TypeInformation<Event> getProducedType() {
      return Types.POJO(Event.class);
    }
  }

  // Flink cannot tell the type of a lambda in place of these two.

  record RowKey() implements SerializationSchema<Event> {
    @Override
    public byte[] serialize(Event row) {
      return Long.toString(row.userId).getBytes();
    }
  }

  record RowValue() implements SerializationSchema<Event> {
    @Override
    public byte[] serialize(Event row) {
      return row.json;
    }
  }
}
