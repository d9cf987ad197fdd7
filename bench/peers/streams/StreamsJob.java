import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Properties;
import java.util.Set;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.kstream.Repartitioned;
import org.apache.kafka.streams.state.RocksDBConfigSetter;
import org.apache.kafka.streams.state.Stores;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.Cache;
import org.rocksdb.CompressionType;
import org.rocksdb.LRUCache;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;

/** The label join on Kafka Streams' Processor API, on one stream thread. */
public class StreamsJob {
  static final int PARTITIONS = 4;

  public static void main(String[] arguments) {
    Properties settings = settings();
    settings.putAll(Job.tuning(arguments));
    Duration poll = Duration.ofMillis(Long.parseLong(settings.getProperty("poll.ms")));
    new KafkaStreams(topology(poll), settings).start();
  }

  /** Watermarks move on at least once in each `pace`. */
  private static Topology topology(Duration pace) {
    StreamsBuilder builder = new StreamsBuilder();
    for (String name : LabelJoin.STORES) {
      builder.addStateStore(
          Stores.keyValueStoreBuilder(Stores.persistentKeyValueStore(name), Serdes.Bytes(), Serdes.ByteArray()));
    }
    var byJoinKey =
        Repartitioned.with(Serdes.Long(), Serdes.ByteArray())
            .withName("by-key")
            .withNumberOfPartitions(PARTITIONS)
            .withStreamPartitioner((topic, key, value, count) -> Optional.of(Set.of(Router.partitionOf(key))));
    builder
        .stream(List.of(Job.VIEWS, Job.ENGAGEMENTS), Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
        .process(() -> new Router(pace))
        .repartition(byJoinKey)
        .process(() -> new LabelJoin(pace), LabelJoin.STORES)
        .to(Job.SAMPLES, Produced.with(Serdes.ByteArray(), Serdes.ByteArray()));
    return builder.build();
  }

  private static Properties settings() {
    Properties settings = new Properties();
    settings.put("application.id", Job.NAME);
    settings.put("bootstrap.servers", Job.BROKERS);
    settings.put("state.dir", Job.FOLDER);
    settings.put("processing.guarantee", "exactly_once_v2");
    settings.put("commit.interval.ms", String.valueOf(Job.CHECKPOINT_INTERVAL_MS));
    settings.put("poll.ms", "100");
    // Each key is written once and read once, so a cache would only add work.
    settings.put("statestore.cache.max.bytes", "0");
    settings.put("rocksdb.config.setter", RocksSettings.class.getName());
    settings.put("producer.transaction.timeout.ms", "120000");
    settings.put("producer.compression.type", "lz4");
    settings.put("producer.linger.ms", "100");
    settings.put("producer.batch.size", "262144");
    settings.put("consumer.max.poll.records", "2000");
    settings.put("consumer.receive.buffer.bytes", "1048576");
    return settings;
  }

  public static class RocksSettings implements RocksDBConfigSetter {
    static {
      RocksDB.loadLibrary();
    }

    private static final Cache CACHE = new LRUCache(256L << 20);

    /** Streams has already given the table a Bloom filter. */
    @Override
    public void setConfig(String store, Options options, Map<String, Object> settings) {
      boolean isReadByKey = store.equals(LabelJoin.ENGAGEMENTS);
      var table = (BlockBasedTableConfig) options.tableFormatConfig();
      options.setTableFormatConfig(table.setBlockCache(CACHE).setBlockSize(isReadByKey ? 4096 : 32768));
      options.setCompressionType(CompressionType.LZ4_COMPRESSION).setWriteBufferSize(16L << 20);
      if (isReadByKey) options.setMemtablePrefixBloomSizeRatio(0.05).setMemtableWholeKeyFiltering(true);
    }

    @Override
    public void close(String store, Options options) {}
  }
}
