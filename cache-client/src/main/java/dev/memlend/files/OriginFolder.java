package dev.memlend.files;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memlend.client.internal.version.FileSystemTraits;
import java.io.IOException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** The folder whose files are cached. Thread-safe. */
final class OriginFolder {
  private final Path given;
  private final Path folder;
  private final int device;
  private final Map<Integer, FileSystemTraits> traitsByDevice = new ConcurrentHashMap<>();

  private OriginFolder(Path given, Path folder, int device) {
    this.given = given;
    this.folder = folder;
    this.device = device;
  }

  static OriginFolder at(Path path) throws IOException {
    if (!System.getProperty("os.name", "").equals("Linux")) {
      throw new UnsupportedOperationException("Memlend's files need Linux");
    }
    if (!path.getFileSystem().equals(FileSystems.getDefault())) {
      throw new IllegalArgumentException("origin " + path + " is not of the default file system");
    }
    Path folder = path.toRealPath();
    if (!Files.isDirectory(folder)) {
      throw new NotDirectoryException(path.toString());
    }
    try (var pin = PinnedFile.at(folder).orElse(null)) {
      // A name that cannot be pinned has no file beneath it that can.
      int device = pin == null ? 0 : pin.attributes(/* fresh= */ false).identity().device();
      return new OriginFolder(path.toAbsolutePath(), folder, device);
    }
  }

  /** Its real path. */
  Path folder() {
    return folder;
  }

  /** By its name alone, be that the real one or the caller's. */
  boolean contains(Path path) {
    return path.startsWith(folder) || path.startsWith(given);
  }

  FileSystemTraits traitsOf(PinnedFile file, int fileDevice) throws IOException {
    var traits = traitsByDevice.get(fileDevice);
    if (traits == null) {
      // How fine the times are matters only to a client that writes.
      traits =
          new FileSystemTraits(
              file.volumeKind(fileDevice),
              /* nested= */ fileDevice != device,
              /* fineTimes= */ false);
      traitsByDevice.put(fileDevice, traits);
    }
    return traits;
  }

  /** The file's present path as a mount spells it, or else one that no other file has. */
  String pathOf(PinnedFile file) {
    try {
      Path real = Files.readSymbolicLink(file.link());
      if (real.startsWith(folder) && !real.toString().endsWith(" (deleted)")) {
        return PinnedFile.bytesOf(folder.relativize(real))
            .map(bytes -> new String(bytes, ISO_8859_1))
            .orElseGet(file::uniqueName);
      }
    } catch (IOException _) {
      // It has been closed.
    }
    return file.uniqueName();
  }
}
