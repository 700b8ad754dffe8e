package dev.memlend.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.memlend.protocol.Secret;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HexFormat;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The {@code --key-file} option, as a mixin: the secret that agents and mounts share. */
final class KeyFile {
  private static final int MIN_CHARACTERS = 32;
  private static final int MAX_BYTES = 64 * 1024;

  @Option(
      names = "--key-file",
      paramLabel = "FILE",
      description =
          "A file with a secret of 32 characters or more, the same for agents and mounts."
              + " Default: a key of your own, made on first use in ~/.config/memlend/key.")
  private @Nullable Path file;

  /** Whether the user named a key, which other machines may then hold too. */
  boolean isGiven() {
    return file != null;
  }

  Secret load() throws IOException {
    return file == null ? readOrCreate(perUserFile()) : read(file);
  }

  static Secret read(Path file) throws IOException {
    byte[] bytes;
    try (var in = Files.newInputStream(file)) {
      bytes = in.readNBytes(MAX_BYTES + 1);
    } catch (IOException e) {
      String reason = ErrorLine.describe(e).replace(file + ": ", "");
      throw new IOException("cannot read key file " + file + ": " + reason, e);
    }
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

  static Secret readOrCreate(Path file) throws IOException {
    if (!Files.exists(file)) {
      try {
        create(file);
      } catch (IOException e) {
        throw new IOException(
            "cannot make the key " + file + " (" + ErrorLine.describe(e) + "); give --key-file", e);
      }
    }
    return read(file);
  }

  private static void create(Path file) throws IOException {
    Path folder = Files.createDirectories(requireNonNull(file.toAbsolutePath().getParent()));
    var ownerOnly =
        PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------"));
    Path draft = Files.createTempFile(folder, "key", ".new", ownerOnly);
    try {
      Files.writeString(draft, Secret.generate().toBase64() + "\n", StandardOpenOption.SYNC);
      // Unlike a rename, a link never replaces: of processes that start together, one key wins.
      Files.createLink(file, draft);
    } catch (FileAlreadyExistsException _) {
      // Another process won, and its key is whole.
    } finally {
      Files.delete(draft);
    }
  }

  private static Path perUserFile() {
    String config = System.getenv("XDG_CONFIG_HOME");
    if (config != null && config.startsWith("/")) {
      return Path.of(config, "memlend", "key");
    }
    String home = System.getenv().getOrDefault("HOME", "");
    return Path.of(home.isEmpty() ? System.getProperty("user.home") : home, ".config/memlend/key");
  }
}
