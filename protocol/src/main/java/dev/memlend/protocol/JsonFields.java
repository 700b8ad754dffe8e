package dev.memlend.protocol;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A JSON object, read with Jackson's parser alone: its data binding would add 600 classes and 5 MiB
 * to every sidecar. A field of the wrong type is an {@link IllegalArgumentException} that names the
 * field but never quotes it, as it may be a key.
 */
record JsonFields(Map<String, Object> values) {
  static final JsonFactory FACTORY = new JsonFactory();

  private static final int MAX_DEPTH = 32;

  private record Items(List<Object> values) {}

  static JsonFields parse(byte[] json) throws IOException {
    try (var parser = FACTORY.createParser(json)) {
      if (parser.nextToken() != JsonToken.START_OBJECT) {
        throw new IllegalArgumentException("it is not an object");
      }
      return readObject(parser, 0);
    }
  }

  boolean has(String name) {
    return values.containsKey(name);
  }

  String text(String name) {
    return get(name, String.class);
  }

  int integer(String name) {
    return get(name, Integer.class);
  }

  long longInteger(String name) {
    return get(name, Number.class).longValue();
  }

  boolean flag(String name) {
    return get(name, Boolean.class);
  }

  JsonFields object(String name) {
    return get(name, JsonFields.class);
  }

  List<JsonFields> objects(String name) {
    return items(name, JsonFields.class);
  }

  List<String> texts(String name) {
    return items(name, String.class);
  }

  /** The parser's own message may quote the text. */
  <T> T parsed(String name, Function<String, T> parser) {
    String text = text(name);
    try {
      return parser.apply(text);
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException(name + " is malformed");
    }
  }

  @Override
  public String toString() {
    return values.keySet().toString();
  }

  private <T> List<T> items(String name, Class<T> type) {
    return get(name, Items.class).values.stream().map(item -> as(name, item, type)).toList();
  }

  private <T> T get(String name, Class<T> type) {
    return as(name, values.get(name), type);
  }

  private static <T> T as(String name, @Nullable Object value, Class<T> type) {
    if (value == null || !type.isInstance(value)) {
      throw new IllegalArgumentException(name + " is missing or of the wrong type");
    }
    return type.cast(value);
  }

  private static JsonFields readObject(JsonParser parser, int depth) throws IOException {
    var values = new HashMap<String, Object>();
    for (String name; (name = parser.nextFieldName()) != null; ) {
      if (parser.nextToken() != JsonToken.VALUE_NULL) {
        values.put(name, read(parser, depth + 1));
      }
    }
    return new JsonFields(values);
  }

  private static Object read(JsonParser parser, int depth) throws IOException {
    if (depth > MAX_DEPTH) {
      throw new IllegalArgumentException("it is nested over " + MAX_DEPTH + " deep");
    }
    return switch (parser.currentToken()) {
      case START_OBJECT -> readObject(parser, depth);
      case START_ARRAY -> {
        var items = new ArrayList<>();
        while (parser.nextToken() != JsonToken.END_ARRAY) {
          items.add(read(parser, depth + 1));
        }
        yield new Items(items);
      }
      case VALUE_STRING -> parser.getText();
      case VALUE_NUMBER_INT, VALUE_NUMBER_FLOAT -> parser.getNumberValue();
      case VALUE_TRUE, VALUE_FALSE -> parser.getBooleanValue();
      default -> parser.currentToken();
    };
  }
}
