package dev.memlend.files;

import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VersionedFiles;
import dev.memlend.linux.Stat;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/** A file that is open on the volume. */
final class OpenFile extends ReadableFile {
  private final FileChannel channel;
  private final PinnedFile pin;
  private final OriginFolder origin;

  private OpenFile(
      PinnedFile pin, OriginFolder origin, FileSystemTraits traits, VersionedFiles files)
      throws IOException {
    super(files, traits);
    this.pin = pin;
    this.origin = origin;
    content.revalidate(this);
    // The volume checks permissions here, as at any open.
    channel = FileChannel.open(pin.link());
  }

  /** Nothing if it is not a regular file in the origin, or cannot be opened. */
  static Optional<OpenFile> at(Path path, OriginFolder origin, VersionedFiles files) {
    var pin = PinnedFile.at(path).orElse(null);
    if (pin == null) {
      return Optional.empty();
    }
    try {
      var attributes = pin.attributes(/* fresh= */ false);
      if (attributes.isRegular()
          && Files.readSymbolicLink(pin.link()).startsWith(origin.folder())) {
        return Optional.of(
            new OpenFile(pin, origin, origin.traitsOf(pin, attributes.identity().device()), files));
      }
    } catch (IOException _) {
      // An ordinary open will name the reason, and the caller's own path.
    }
    pin.close();
    return Optional.empty();
  }

  @Override
  FileChannel channel() {
    return channel;
  }

  @Override
  long size() throws IOException {
    return channel.size();
  }

  /** An interrupt closes the volume's channel by itself. */
  @Override
  boolean isOpen() {
    return channel.isOpen();
  }

  Stat attributes() throws IOException {
    return pin.attributes(/* fresh= */ false);
  }

  @Override
  public int read(long offset, MemorySegment into) throws IOException {
    var buffer = into.asByteBuffer();
    int count = 0;
    while (count >= 0 && buffer.hasRemaining()) {
      count = channel.read(buffer, offset + buffer.position());
    }
    return buffer.position();
  }

  @Override
  public Version stat(boolean fresh) throws IOException {
    return traits.versionOf(pin.attributes(fresh), () -> origin.pathOf(pin));
  }

  @Override
  public boolean canFill() {
    return traits.kind().isLocal() || pin.directMode() != PinnedFile.DirectMode.REFUSED;
  }

  @Override
  public int fill(long offset, MemorySegment into) throws IOException {
    return traits.kind().isLocal() || pin.directMode() == PinnedFile.DirectMode.UNSUPPORTED
        ? read(offset, into)
        : pin.readDirect(offset, into);
  }

  @Override
  void release() throws IOException {
    try (pin) {
      channel.close();
    }
  }
}
