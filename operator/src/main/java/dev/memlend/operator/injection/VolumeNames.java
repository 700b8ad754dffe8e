package dev.memlend.operator.injection;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.List;
import java.util.UUID;

/** The names of the volumes that injection adds. */
public final class VolumeNames {
  static final String HANDOFF = "memlend-handoff";
  static final String STATE = "memlend-state";
  static final String TOKEN = "memlend-token";
  static final List<String> FIXED = List.of(HANDOFF, STATE, TOKEN);

  private static final int MAX_LENGTH = 63;
  private static final int HASH_LENGTH = 8;

  private VolumeNames() {}

  /** The volume through which the app sees {@code origin}. */
  public static String cacheOf(String origin) {
    String name = "memlend-" + origin;
    if (name.length() <= MAX_LENGTH && !FIXED.contains(name)) {
      return name;
    }
    String hash =
        UUID.nameUUIDFromBytes(origin.getBytes(UTF_8)).toString().substring(0, HASH_LENGTH);
    return name.substring(0, Math.min(name.length(), MAX_LENGTH - HASH_LENGTH - 1)) + "-" + hash;
  }
}
