import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.*;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.*;

/** Kafka's own client, driven by one JSON command a line. Bytes travel as base64. See java-client.ts. */
public class JavaClient {
  static final ObjectMapper JSON = new ObjectMapper();
  static final List<KafkaProducer<byte[], byte[]>> producers = new ArrayList<>();
  static String broker;

  public static void main(String[] args) throws Exception {
    broker = args[0];
    var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line; (line = input.readLine()) != null; ) {
      Map<String, Object> reply;
      try {
        reply = Collections.singletonMap("result", run(JSON.readTree(line)));
      } catch (Exception error) {
        reply = Map.of("error", error.toString());
      }
      System.out.println(JSON.writeValueAsString(reply));
    }
    System.exit(0);
  }

  static Object run(JsonNode command) throws Exception {
    String topic = command.path("topic").asText();
    switch (command.get("do").asText()) {
      case "open": return open(command.get("settings"));
      case "send": return send(producerOf(command), topic, command.get("records"));
      case "consume": return consume(topic);
      case "begin": producerOf(command).beginTransaction(); return null;
      case "commit": producerOf(command).commitTransaction(); return null;
      case "abort": producerOf(command).abortTransaction(); return null;
      default:
        try (var admin = Admin.create(settings())) {
          return administer(admin, topic, command);
        }
    }
  }

  static Object administer(Admin admin, String topic, JsonNode command) throws Exception {
    switch (command.get("do").asText()) {
      case "growTopic":
        return admin.createPartitions(Map.of(topic, NewPartitions.increaseTo(command.get("partitions").asInt()))).all().get();
      case "describeTopic":
        var description = admin.describeTopics(List.of(topic)).allTopicNames().get().get(topic);
        return Map.of(
            "id", description.topicId().toString(),
            "replicas", description.partitions().get(0).replicas().size(),
            "inSync", description.partitions().stream().map(each -> each.isr().size()).toList(),
            "leaders", description.partitions().stream().map(each -> each.leader() == null ? -1 : each.leader().id()).toList());
      case "coordinatorOf":
        String id = command.get("id").asText();
        return admin.describeTransactions(List.of(id)).description(id).get().coordinatorId();
      case "abortHanging":
        var hanging = new TopicPartition(topic, command.get("partition").asInt());
        for (var state : admin.describeProducers(List.of(hanging)).partitionResult(hanging).get().activeProducers()) {
          if (state.currentTransactionStartOffset().isEmpty()) continue;
          int coordinatorEpoch = Math.max(0, state.coordinatorEpoch().orElse(0));
          var abort = new AbortTransactionSpec(hanging, state.producerId(), (short) state.producerEpoch(), coordinatorEpoch);
          admin.abortTransaction(abort).all().get();
        }
        return null;
      case "groupOffsets":
        var offsets = new TreeMap<String, Long>();
        admin.listConsumerGroupOffsets(command.get("group").asText()).partitionsToOffsetAndMetadata().get()
            .forEach((partition, committed) -> offsets.put(partition.toString(), committed.offset()));
        return offsets;
      default: throw new IllegalArgumentException(command.toString());
    }
  }

  static Properties settings() {
    var settings = new Properties();
    settings.put("bootstrap.servers", broker);
    return settings;
  }

  static KafkaProducer<byte[], byte[]> producerOf(JsonNode command) {
    return producers.get(command.get("producer").asInt());
  }

  static int open(JsonNode given) {
    var settings = settings();
    given.properties().forEach(entry -> settings.put(entry.getKey(), entry.getValue().asText()));
    var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
    if (given.has("transactional.id")) producer.initTransactions();
    producers.add(producer);
    return producers.size() - 1;
  }

  static List<Long> send(KafkaProducer<byte[], byte[]> producer, String topic, JsonNode records) throws Exception {
    var sent = new ArrayList<java.util.concurrent.Future<RecordMetadata>>();
    for (JsonNode given : records) {
      var record = new ProducerRecord<>(
          topic,
          given.has("partition") ? given.get("partition").asInt() : null,
          given.has("timestampMs") ? given.get("timestampMs").asLong() : null,
          given.get("key").binaryValue(),
          given.get("value").binaryValue());
      for (JsonNode name : given.path("headers")) record.headers().add(name.asText(), new byte[] {1, 2, 3});
      sent.add(producer.send(record));
    }
    producer.flush();
    var offsets = new ArrayList<Long>();
    for (var each : sent) offsets.add(each.get().offset());
    return offsets;
  }

  static List<Object> consume(String topic) {
    var settings = settings();
    settings.put("isolation.level", "read_committed");
    settings.put("fetch.max.wait.ms", "10");
    try (var consumer = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      var partitions = consumer.partitionsFor(topic).stream().map(each -> new TopicPartition(topic, each.partition())).toList();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      var ends = consumer.endOffsets(partitions);
      var rows = new ArrayList<Object>();
      while (partitions.stream().anyMatch(each -> consumer.position(each) < ends.get(each))) {
        for (var record : consumer.poll(Duration.ofMillis(20))) {
          rows.add(Arrays.asList(record.partition(), record.offset(), record.timestamp(), record.key(), record.value()));
        }
      }
      return rows;
    }
  }
}
