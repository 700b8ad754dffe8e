package dev.memlend.files;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.Optional;

/**
 * The folder whose files are cached.
 *
 * @param given its absolute path, as the caller spelt it
 * @param folder its real path
 * @param volume the identity from which its files' keys are derived
 */
record Origin(Path given, Path folder, String volume) {
  static Origin at(Path path, String volume) throws IOException {
    if (!System.getProperty("os.name", "").equals("Linux")) {
      throw new UnsupportedOperationException("Memlend's files need Linux");
    }
    if (!path.getFileSystem().equals(FileSystems.getDefault())) {
      throw new IllegalArgumentException("origin " + path + " is not of the default file system");
    }
    if (!Files.isDirectory(path.toRealPath())) {
      throw new NotDirectoryException(path.toString());
    }
    return new Origin(path.toAbsolutePath(), path.toRealPath(), volume);
  }

  /** By its name alone. */
  boolean contains(Path path) {
    return path.startsWith(folder) || path.startsWith(given);
  }

  /**
   * What a file's keys are derived from besides its attributes, or nothing if it lies elsewhere.
   */
  Optional<String> scopeOf(Path realPath, VolumeKind kind) {
    if (!realPath.startsWith(folder)) {
      return Optional.empty();
    }
    if (kind != VolumeKind.UNKNOWN) {
      return Optional.of(volume);
    }
    // A mount takes a name's bytes for Latin-1.
    return PinnedFile.bytesOf(folder.relativize(realPath))
        .map(bytes -> volume + "\0" + new String(bytes, ISO_8859_1));
  }
}
