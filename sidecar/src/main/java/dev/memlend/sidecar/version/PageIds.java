package dev.memlend.sidecar.version;

import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.util.List;

/**
 * The keys of a run of pages at one instant.
 *
 * @param settled if not, pages that others have shared may be used, but none may be kept
 * @param base the id of all pages if none has been written
 * @param written otherwise, the id of each page from {@code firstPage} on
 */
public record PageIds(
    long fileSize, FileId base, long firstPage, List<FileId> written, boolean settled) {
  public PageKey keyOf(long page) {
    return new PageKey(of(page), page);
  }

  public int lengthOf(long page) {
    return Math.clamp(fileSize - page * PageKey.PAGE_BYTES, 0, PageKey.PAGE_BYTES);
  }

  public FileId of(long page) {
    if (written.isEmpty()) {
      return base;
    }
    long at = page - firstPage;
    return at >= 0 && at < written.size() ? written.get((int) at) : FileId.unique();
  }

  /** Whether it knows the page's id. */
  public boolean covers(long page) {
    return written.isEmpty() || (page >= firstPage && page - firstPage < written.size());
  }

  /** Whether the page has an id of this mount's own. */
  public boolean isWritten(long page) {
    return !written.isEmpty() && !(covers(page) && of(page).equals(base));
  }

  /** A page's id changes with its length, so the file's size does not matter. */
  public boolean namesSamePagesAs(PageIds other) {
    return base.equals(other.base) && written.equals(other.written);
  }
}
