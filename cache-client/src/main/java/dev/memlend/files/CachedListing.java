package dev.memlend.files;

import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.Spliterator;
import java.util.Spliterators;
import java.util.stream.StreamSupport;

/** A folder's entries, as cached paths. */
final class CachedListing implements DirectoryStream<Path> {
  private final CachedFileSystem fileSystem;
  private final DirectoryStream<Path> bare;
  private final DirectoryStream.Filter<? super Path> filter;

  @SuppressWarnings("StreamResourceLeak") // Closed with this one.
  CachedListing(Path folder, DirectoryStream.Filter<? super Path> filter) throws IOException {
    this.filter = filter;
    fileSystem = CachedPath.from(folder).fileSystem();
    var cached = fileSystem.origin.names().list(CachedFileSystem.nameOf(folder));
    bare = cached != null ? cached : Files.newDirectoryStream(CachedFileSystem.unwrap(folder));
  }

  @Override
  public Iterator<Path> iterator() {
    var entries = Spliterators.spliteratorUnknownSize(bare.iterator(), Spliterator.ORDERED);
    return StreamSupport.stream(entries, /* parallel= */ false)
        .map(fileSystem::wrap)
        .filter(this::accepts)
        .iterator();
  }

  private boolean accepts(Path entry) {
    try {
      return filter.accept(entry);
    } catch (IOException e) {
      throw new DirectoryIteratorException(e);
    }
  }

  @Override
  public void close() throws IOException {
    bare.close();
  }
}
