package dev.memlend.client.internal.metadata;

import static java.util.Objects.requireNonNull;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Stat;
import java.util.concurrent.atomic.AtomicBoolean;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finds out whether another client's inode numbers are this one's too. Some file systems make them
 * up for each mount, and two files with one number would be taken for each other. Thread-safe.
 */
final class InodeCheck {
  private static final Logger LOG = LoggerFactory.getLogger(InodeCheck.class);

  private record VerdictOn(long reader, InodeCheck by) {}

  private final MetadataMemory memory;
  private final AtomicBoolean warned = new AtomicBoolean();

  InodeCheck(MetadataMemory memory) {
    this.memory = memory;
  }

  /** It costs a call or two for each client whose listings are met. */
  boolean passes(VolumeTree tree, Found folder, Listing listing) {
    var key = new VerdictOn(listing.reading().reader(), this);
    Boolean verdict = memory.get(key, Boolean.class);
    if (verdict != null) {
      return verdict;
    }
    var page = listing.page(0);
    if (page == null) {
      return false;
    }
    var files = page.stream().filter(it -> it.stat() != null && !it.isDotOrDotDot()).toList();
    if (files.isEmpty()) {
      return true;
    }
    // Numbers that are given out in order would agree on the first file by chance, but not the
    // last.
    var listed = requireNonNull(files.getLast().stat());
    Stat own;
    try {
      own = requireNonNull(tree.stat(folder.pathOf(files.getLast().name())).stat());
    } catch (ErrnoException _) {
      return false;
    }
    boolean same = own.identity().equals(listed.identity());
    if (same ? files.size() > 1 : own.digest() == listed.digest()) {
      memory.put(key, same, 0);
      if (!same && !warned.getAndSet(true)) {
        LOG.warn("Not using others' listings: this volume's inode numbers differ between mounts");
      }
    }
    return same;
  }
}
