package dev.memlend.cli;

import static java.util.Objects.requireNonNull;

import dev.memlend.protocol.KeyFileFormat;
import dev.memlend.protocol.Secret;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The {@code --key-file} option, as a mixin: the secret that agents and mounts share. */
final class KeyFile {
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
    return file == null ? readOrCreate(KeyFileFormat.perUserFile()) : read(file);
  }

  static Secret read(Path file) throws IOException {
    byte[] bytes;
    try (var in = Files.newInputStream(file)) {
      bytes = in.readNBytes(KeyFileFormat.MAX_BYTES + 1);
    } catch (IOException e) {
      String reason = ErrorReporter.describe(e).replace(file + ": ", "");
      throw new IOException("cannot read key file " + file + ": " + reason, e);
    }
    return KeyFileFormat.parse(file, bytes);
  }

  static Secret readOrCreate(Path file) throws IOException {
    if (!Files.exists(file)) {
      try {
        create(file);
      } catch (IOException e) {
        throw new IOException(
            "cannot make the key " + file + " (" + ErrorReporter.describe(e) + "); give --key-file",
            e);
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
}
