package dev.memlend.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.Optional;

/** The key file that agents and their clients share outside a cluster. */
public final class KeyFileFormat {
  public static final int MAX_BYTES = 64 * 1024;

  private static final int MIN_CHARACTERS = 32;

  private KeyFileFormat() {}

  /** The secret in these bytes, which are the file's first {@link #MAX_BYTES} and one more. */
  public static Secret parse(Path file, byte[] bytes) throws IOException {
    if (bytes.length > MAX_BYTES) {
      throw new IOException("key file " + file + " is larger than " + MAX_BYTES + " bytes");
    }
    Optional<String> text = asText(bytes);
    int length = text.map(key -> key.codePointCount(0, key.length())).orElse(bytes.length);
    if (length < MIN_CHARACTERS) {
      throw new IOException(
          "key file %s holds %d characters, but needs %d or more; 'openssl rand -hex 32' makes a key"
              .formatted(file, length, MIN_CHARACTERS));
    }
    return Secret.fromMaterial(text.map(key -> key.getBytes(UTF_8)).orElse(bytes));
  }

  /** The key without what editors and shells add to it, or nothing if the bytes are not text. */
  private static Optional<String> asText(byte[] bytes) {
    String start = HexFormat.of().formatHex(bytes, 0, Math.min(2, bytes.length));
    var charset = start.equals("fffe") || start.equals("feff") ? StandardCharsets.UTF_16 : UTF_8;
    try {
      String text = charset.newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
      var lines = text.replaceFirst("^\uFEFF", "").strip().lines().map(String::strip);
      return Optional.of(String.join("\n", lines.toList()));
    } catch (CharacterCodingException _) {
      return Optional.empty();
    }
  }

  /** Where the key is kept when none is named. */
  public static Path perUserFile() {
    String config = System.getenv("XDG_CONFIG_HOME");
    if (config != null && config.startsWith("/")) {
      return Path.of(config, "memlend", "key");
    }
    String home = System.getenv().getOrDefault("HOME", "");
    return Path.of(home.isEmpty() ? System.getProperty("user.home") : home, ".config/memlend/key");
  }
}
