package dev.memlend.client.internal.metadata;

import dev.memlend.linux.Name;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Goes through a cached listing by the volume's own positions. One thread uses it at a time. */
public final class ListingCursor {
  private final MetadataCache cache;
  private final Listing listing;
  private final Found folder;
  private int page;

  ListingCursor(MetadataCache cache, Listing listing, Found folder) {
    this.cache = cache;
    this.listing = listing;
    this.folder = folder;
  }

  /** The same for as long as the names are, and never 0. */
  public long digest() {
    return listing.head.id().low() | 1;
  }

  /**
   * The next few entries from a position on; none at the end. Only attributes that are current come
   * with them. Null if the volume must be asked, from that position.
   */
  public @Nullable List<Entry> list(long position) {
    if (position == 0) {
      return cache.hasCurrentNames(listing, folder) ? from(0) : null;
    }
    // A reader that had no room for all of a batch comes back to the page before.
    for (int number = page; number >= Math.max(0, page - 2); number--) {
      var entries = listing.page(number);
      for (int at = 0; entries != null && at < entries.size(); at++) {
        if (entries.get(at).next() == position) {
          return at + 1 < entries.size() ? take(number, entries, at + 1) : from(number + 1);
        }
      }
    }
    return null;
  }

  private @Nullable List<Entry> from(int number) {
    if (number == listing.pageCount()) {
      return List.of();
    }
    var entries = listing.page(number);
    return entries == null ? null : take(number, entries, 0);
  }

  private List<Entry> take(int number, List<Entry> entries, int first) {
    page = number;
    return entries.subList(first, entries.size()).stream()
        .map(
            entry ->
                cache.isCurrent(listing.reading(), folder.inode(), entry.name(), entry.stat())
                    ? entry
                    : entry.with(null, Name.EMPTY))
        .toList();
  }
}
