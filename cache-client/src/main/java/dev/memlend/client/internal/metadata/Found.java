package dev.memlend.client.internal.metadata;

import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import org.jspecify.annotations.Nullable;

/**
 * A file that a path led to.
 *
 * @param folder the inode number of the folder that has it; for the top, its own
 * @param reading that of the listing that it came from, or null if the volume was just asked
 */
public record Found(Name path, long folder, Stat stat, Name detail, @Nullable Reading reading) {
  public long inode() {
    return stat.identity().inode();
  }

  /** Whether other attributes are those of this file, in this state. */
  public boolean matches(Stat other) {
    return stat.identity().equals(other.identity())
        && (stat.isDirectory() || stat.digest() == other.digest());
  }

  public Name pathOf(Name child) {
    return path.resolve(child);
  }

  Name name() {
    return new Name(path.latin1().substring(path.latin1().lastIndexOf('/') + 1));
  }

  Name folderPath() {
    int slash = path.latin1().lastIndexOf('/');
    return slash < 0 ? Name.DOT : new Name(path.latin1().substring(0, slash));
  }
}
