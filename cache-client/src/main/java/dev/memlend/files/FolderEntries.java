package dev.memlend.files;

import dev.memlend.client.internal.metadata.Entry;
import dev.memlend.client.internal.metadata.ListingCursor;
import dev.memlend.client.internal.metadata.VolumeTree;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A folder's entries from its cached listing, and from the volume wherever that has a gap. */
final class FolderEntries implements DirectoryStream<Path> {
  private final CachedNames names;
  private final VolumeTree tree;
  private final Name folder;
  private final Path shownAs;
  private final ArrayDeque<Entry> batch = new ArrayDeque<>();
  private @Nullable ListingCursor cursor;
  private VolumeTree.@Nullable Folder onVolume;
  private long position;
  private boolean hasEnded;

  FolderEntries(
      CachedNames names,
      VolumeTree tree,
      Name folder,
      @Nullable ListingCursor cursor,
      Path shownAs) {
    this.names = names;
    this.tree = tree;
    this.folder = folder;
    this.cursor = cursor;
    this.shownAs = shownAs;
  }

  @Override
  public Iterator<Path> iterator() {
    return Stream.generate(this::next).takeWhile(Optional::isPresent).map(Optional::get).iterator();
  }

  private synchronized Optional<Path> next() {
    try {
      while (batch.isEmpty() && !hasEnded) {
        var entries = fetch();
        hasEnded = entries.isEmpty();
        position = hasEnded ? position : entries.getLast().next();
        entries.stream().filter(entry -> !entry.isDotOrDotDot()).forEach(batch::add);
      }
    } catch (ErrnoException e) {
      throw new DirectoryIteratorException(names.explain(e, folder));
    }
    return Optional.ofNullable(batch.poll())
        .map(entry -> shownAs.resolve(PinnedFile.pathOf(entry.name())));
  }

  private List<Entry> fetch() throws ErrnoException {
    var cached = cursor == null ? null : cursor.list(position);
    if (cached != null) {
      return cached;
    }
    cursor = null;
    if (onVolume == null) {
      onVolume = tree.open(folder);
    }
    return onVolume.list(position);
  }

  @Override
  public synchronized void close() {
    hasEnded = true;
    batch.clear();
    if (onVolume != null) {
      onVolume.close();
      onVolume = null;
    }
  }
}
