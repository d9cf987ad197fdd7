import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Arrays;

/**
 * A view or an engagement. Only four fields are decoded: a view's JSON is carried as bytes, and its labels are spliced
 * on. The fields are public so that Flink serializes it as a POJO.
 */
public class Event {
  /** An engagement's kind is its bit among the labels. */
  static final byte VIEW = 0, LIKE = 1, SHARE = 2, COMMENT = 4;

  private static final JsonFactory JSON = new JsonFactory();
  private static final byte[][] ENDINGS = new byte[8][];

  static {
    for (int labels = 0; labels < ENDINGS.length; labels++) {
      ENDINGS[labels] =
          ",\"like\":%d,\"share\":%d,\"comment\":%d}".formatted(labels & 1, labels >> 1 & 1, labels >> 2).getBytes();
    }
  }

  public long viewId;
  public long userId;
  public long postId;
  public long time;
  public byte kind;
  /** A view's alone. */
  public byte[] json;

  /** Stops as soon as it has its four fields. */
  static Event parse(byte[] json, boolean isView) {
    Event event = new Event();
    try (JsonParser parser = JSON.createParser(json)) {
      parser.nextToken();
      String field;
      for (int missing = 4; missing > 0 && (field = parser.nextFieldName()) != null; ) {
        parser.nextToken();
        if (event.read(field, parser)) missing--;
        else parser.skipChildren();
      }
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
    if (isView) event.json = json;
    return event;
  }

  /** The view whose JSON lies in the range, with the labels in place of its closing brace. */
  static byte[] row(byte[] bytes, int start, int length, int labels) {
    byte[] ending = ENDINGS[labels];
    byte[] row = Arrays.copyOfRange(bytes, start, start + length - 1 + ending.length);
    System.arraycopy(ending, 0, row, length - 1, ending.length);
    return row;
  }

  /** User and post as one well-mixed long. It is one-to-one for 32-bit ids. */
  long joinKey() {
    return (userId << 32 | postId) * 0x9E3779B97F4A7C15L;
  }

  private boolean read(String field, JsonParser parser) throws IOException {
    switch (field) {
      case "viewId" -> viewId = parser.getLongValue();
      case "userId" -> userId = parser.getLongValue();
      case "postId" -> postId = parser.getLongValue();
      case "ts" -> time = parser.getLongValue();
      case "type" -> kind = kindOf(parser.getText());
      default -> {
        return false;
      }
    }
    return true;
  }

  private static byte kindOf(String type) {
    return switch (type) {
      case "LIKE" -> LIKE;
      case "SHARE" -> SHARE;
      default -> COMMENT;
    };
  }
}
