package dev.memlend.files;

import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Iterator;

/** A folder's entries, as cached paths. */
final class CachedListing implements DirectoryStream<Path> {
  private final CachedFileSystem fileSystem;
  private final DirectoryStream<Path> bare;

  @SuppressWarnings("StreamResourceLeak") // Closed with this one.
  CachedListing(Path folder, DirectoryStream.Filter<? super Path> filter) throws IOException {
    fileSystem = CachedPath.from(folder).fileSystem();
    bare =
        Files.newDirectoryStream(
            CachedFileSystem.unwrap(folder), entry -> filter.accept(fileSystem.wrap(entry)));
  }

  @Override
  public Iterator<Path> iterator() {
    Iterator<Path> entries = bare.iterator();
    return new Iterator<>() {
      @Override
      public boolean hasNext() {
        return entries.hasNext();
      }

      @Override
      public Path next() {
        return fileSystem.wrap(entries.next());
      }
    };
  }

  @Override
  public void close() throws IOException {
    bare.close();
  }
}
