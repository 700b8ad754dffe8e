package dev.memlend.plugin;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.WireFormat;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Stream;

/**
 * A protobuf message's strings, flags and nested messages, by field number. The few that CSI needs
 * are not worth generated code.
 */
record Proto(Map<Integer, List<ByteString>> fields, Set<Integer> flags) {
  static final Proto EMPTY = new Proto(Map.of(), Set.of());

  static final MethodDescriptor.Marshaller<Proto> MARSHALLER =
      new MethodDescriptor.Marshaller<>() {
        @Override
        public InputStream stream(Proto message) {
          return message.encode().newInput();
        }

        @Override
        public Proto parse(InputStream stream) {
          return decode(CodedInputStream.newInstance(stream));
        }
      };

  Proto with(int field, String value) {
    return with(field, ByteString.copyFromUtf8(value));
  }

  Proto with(int field, Proto value) {
    return with(field, value.encode());
  }

  private Proto with(int field, ByteString value) {
    var more = new TreeMap<>(fields);
    more.put(field, Stream.concat(all(field).stream(), Stream.of(value)).toList());
    return new Proto(more, flags);
  }

  Proto withFlag(int field) {
    var more = new TreeSet<>(flags);
    more.add(field);
    return new Proto(fields, more);
  }

  /** Empty if absent. */
  String string(int field) {
    return all(field).isEmpty() ? "" : all(field).getLast().toStringUtf8();
  }

  Map<String, String> map(int field) {
    var map = new HashMap<String, String>();
    all(field).stream()
        .map(bytes -> decode(bytes.newCodedInput()))
        .forEach(entry -> map.put(entry.string(1), entry.string(2)));
    return map;
  }

  private List<ByteString> all(int field) {
    return fields.getOrDefault(field, List.of());
  }

  private ByteString encode() {
    var bytes = ByteString.newOutput();
    var out = CodedOutputStream.newInstance(bytes);
    try {
      for (var field : fields.entrySet()) {
        for (var value : field.getValue()) {
          out.writeBytes(field.getKey(), value);
        }
      }
      for (int flag : flags) {
        out.writeBool(flag, true);
      }
      out.flush();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return bytes.toByteString();
  }

  private static Proto decode(CodedInputStream in) {
    var fields = new TreeMap<Integer, List<ByteString>>();
    var flags = new TreeSet<Integer>();
    try {
      for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
        if (WireFormat.getTagWireType(tag) == WireFormat.WIRETYPE_LENGTH_DELIMITED) {
          fields
              .computeIfAbsent(WireFormat.getTagFieldNumber(tag), field -> new ArrayList<>())
              .add(in.readBytes());
        } else if (WireFormat.getTagWireType(tag) == WireFormat.WIRETYPE_VARINT) {
          if (in.readBool()) {
            flags.add(WireFormat.getTagFieldNumber(tag));
          }
        } else {
          in.skipField(tag);
        }
      }
    } catch (IOException e) {
      throw Status.INVALID_ARGUMENT
          .withDescription("not a protobuf message")
          .withCause(e)
          .asRuntimeException();
    }
    return new Proto(fields, flags);
  }
}
