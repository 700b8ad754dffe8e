package dev.memlend.client.internal.version;

import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.util.List;

/**
 * The keys of a run of pages at one instant.
 *
 * @param epoch tells apart the periods in which the file was known without a break
 * @param base the id of all pages if none has been written
 * @param written otherwise, the id of each page from {@code firstPage} on
 * @param settled if not, pages that others have shared may be used, but none may be kept
 */
record PageIds(
    int epoch, long fileSize, FileId base, long firstPage, List<FileId> written, boolean settled) {
  PageKey keyOf(long page) {
    return new PageKey(of(page), page);
  }

  int lengthOf(long page) {
    return Math.clamp(fileSize - page * PageKey.PAGE_BYTES, 0, PageKey.PAGE_BYTES);
  }

  FileId of(long page) {
    if (written.isEmpty()) {
      return base;
    }
    return covers(page) ? written.get((int) (page - firstPage)) : FileId.unique();
  }

  /** Whether pages may be kept under these ids, and other clients would find them all. */
  boolean areShared() {
    return settled && written.isEmpty();
  }

  /** Whether it knows the page's id. */
  boolean covers(long page) {
    return written.isEmpty() || (page >= firstPage && page - firstPage < written.size());
  }

  /** Whether the page has an id of this mount's own. */
  boolean isWritten(long page) {
    return !written.isEmpty() && !(covers(page) && of(page).equals(base));
  }
}
