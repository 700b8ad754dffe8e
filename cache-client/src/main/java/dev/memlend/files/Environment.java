package dev.memlend.files;

import dev.memlend.protocol.Placement;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;

/** The settings that {@code FileSystems.newFileSystem} takes, named as the flags of a mount. */
final class Environment {
  private Environment() {}

  static CachedVolume.Builder parse(Path origin, Map<String, ?> settings) {
    var builder =
        CachedVolume.builder(
            origin,
            required(settings, "volume"),
            List.of(required(settings, "agents").split(",", -1)));
    settings.forEach((name, value) -> apply(builder, name, String.valueOf(value)));
    return builder;
  }

  private static void apply(CachedVolume.Builder builder, String name, String value) {
    switch (name) {
      case "volume", "agents" -> {}
      case "key-file" -> builder.keyFile(Path.of(value));
      case "local-cache" -> builder.localCacheBytes(bytes(name, value));
      case "mode" -> builder.mode(choice(name, value, Placement.Mode.values()));
      case "admission" -> builder.admission(choice(name, value, Placement.Admission.values()));
      case "bypass" -> builder.bypass(choice(name, value, Placement.Bypass.values()));
      case "encryption" -> builder.encryption(choice(name, value, new Boolean[] {true, false}));
      case "revision" -> builder.revision(value);
      case "metadata-ttl" -> builder.metadataTtl(value);
      default ->
          throw new IllegalArgumentException(
              "unknown setting '%s'; there are volume, agents, key-file, local-cache, mode, admission, bypass, encryption, revision and metadata-ttl"
                  .formatted(name));
    }
  }

  private static String required(Map<String, ?> settings, String name) {
    if (!(settings.get(name) instanceof String value)) {
      throw new IllegalArgumentException("the setting '" + name + "' is required, as a string");
    }
    return value;
  }

  private static long bytes(String name, String value) {
    try {
      return Long.parseLong(value);
    } catch (NumberFormatException e) {
      throw new IllegalArgumentException(name + " '" + value + "' is not a count of bytes", e);
    }
  }

  private static <T> T choice(String name, String value, T[] choices) {
    var spellings = Stream.of(choices).map(choice -> spelling(choice.toString())).toList();
    int chosen = spellings.indexOf(spelling(value));
    if (chosen < 0) {
      throw new IllegalArgumentException(name + " '" + value + "' is not one of " + spellings);
    }
    return choices[chosen];
  }

  private static String spelling(String constant) {
    return constant.toLowerCase(Locale.ROOT).replace('_', '-');
  }
}
