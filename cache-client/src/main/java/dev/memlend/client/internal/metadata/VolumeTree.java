package dev.memlend.client.internal.metadata;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import java.util.List;

/**
 * A volume as one user may see it. Paths start at its top, which is {@code .}, and cross no link.
 * Any thread may use it, at any later time.
 */
public interface VolumeTree {
  /** The same for all, in any pod, to whom the volume gives the same answers. */
  String user();

  /** It may come from the volume's own cache. The entry has attributes. */
  Entry stat(Name path) throws ErrnoException;

  /** Fails unless the user may both read and search it. */
  Folder open(Name path) throws ErrnoException;

  /** An open folder. What it says comes from no cache. */
  interface Folder extends AutoCloseable {
    Name HAS_ACL = Name.of("+");
    Name HAS_NO_ACL = Name.of("-");

    Stat stat();

    /** {@link #HAS_ACL}, {@link #HAS_NO_ACL}, or empty if it does not say. */
    default Name detail() throws ErrnoException {
      return Name.EMPTY;
    }

    /** The next few entries from a position on, perhaps with no attributes. Empty at the end. */
    List<Entry> list(long position) throws ErrnoException;

    /** Adds the attributes and detail. Several threads may call it at once. */
    Entry examine(Entry entry) throws ErrnoException;

    @Override
    void close();
  }
}
