package dev.memlend.client.internal.metadata;

import dev.memlend.linux.Name;
import dev.memlend.protocol.PageKey;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A folder's names and attributes, as one user read them at one time. Thread-safe. */
final class Listing {
  /** File servers answer for these, but do not list them. */
  private static final Set<String> HIDDEN =
      Set.of(".snapshot", ".snapshots", ".snap", ".zfs", ".ckpt", ".lustre", "~snapshot", "..");

  private static final int LONGEST_NAME = 255;

  /** Gives a page of the listing, or null if it is lost. */
  @FunctionalInterface
  interface Pages {
    byte @Nullable [] get(PageKey key);
  }

  final ListingHead head;
  private final int device;
  private final Pages pages;

  Listing(ListingHead head, int device, Pages pages) {
    this.head = head;
    this.device = device;
    this.pages = pages;
  }

  Reading reading() {
    return head.reading();
  }

  int pageCount() {
    return Math.max(1, head.entryPages());
  }

  /** Null if it is lost. */
  @Nullable List<Entry> page(int number) {
    byte[] page = head.entryPages() == 0 ? head.entries() : fetch(number);
    return page == null ? null : EntryPage.readAll(page, device);
  }

  /**
   * The entries that a volume which ignores case might take the name for, and perhaps others. Null
   * if a page is lost.
   */
  @Nullable List<Entry> candidatesFor(Name name) {
    int hash = EntryPage.hashOf(name);
    var found = new ArrayList<Entry>(1);
    if (head.entryPages() == 0) {
      EntryPage.find(head.entries(), hash, device, found);
      return found;
    }
    byte[] index = fetch(head.entryPages() + ListingHead.indexPageOf(hash, head.indexPages()));
    if (index == null) {
      return null;
    }
    var rows = ByteBuffer.wrap(index);
    for (int at = 0; at < index.length; at += ListingHead.INDEX_ROW_BYTES) {
      if (rows.getInt(at) == hash) {
        byte[] page = fetch(rows.getChar(at + Integer.BYTES));
        if (page == null) {
          return null;
        }
        EntryPage.find(page, hash, device, found);
      }
    }
    return found;
  }

  /** Whether a name with no candidate cannot exist. A volume may normalize other than ASCII. */
  static boolean showsAbsenceOf(Name name) {
    return name.length() <= LONGEST_NAME
        && !HIDDEN.contains(name.latin1())
        && name.latin1().chars().allMatch(each -> each < 0x80);
  }

  private byte @Nullable [] fetch(int number) {
    return pages.get(new PageKey(head.id(), number));
  }
}
