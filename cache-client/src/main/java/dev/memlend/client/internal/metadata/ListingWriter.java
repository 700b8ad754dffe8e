package dev.memlend.client.internal.metadata;

import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.BiConsumer;

/** Cuts a folder's entries into pages as they come. It holds 8 bytes for each name. */
final class ListingWriter {
  private static final int NAMES_PER_INDEX_PAGE = 2048;

  private final FileId id = FileId.unique();
  private final ByteBuffer page = ByteBuffer.allocate(EntryPage.MAX_BYTES);
  private final BiConsumer<PageKey, byte[]> pages;

  /** A name's hash, and beneath that its page. */
  private long[] index = new long[64];

  private int names;
  private int entryPages;

  ListingWriter(BiConsumer<PageKey, byte[]> pages) {
    this.pages = pages;
  }

  int names() {
    return names;
  }

  /** Whether it has all that a listing can hold. */
  boolean isFull() {
    return names >= 1 << 22 || entryPages >= Character.MAX_VALUE - 1;
  }

  void add(Entry entry) {
    if (EntryPage.bytesOf(entry) > page.remaining()) {
      endPage();
    }
    EntryPage.write(entry, page);
    if (names == index.length) {
      index = Arrays.copyOf(index, names + names / 2);
    }
    index[names++] = (long) EntryPage.hashOf(entry.name()) << Integer.SIZE | entryPages;
  }

  /** A head that tells others not to list the folder too. */
  ListingHead unfinished(Reading now) {
    return new ListingHead(now, id, 1, 0, new byte[0]);
  }

  ListingHead finish(Reading reading) {
    if (entryPages == 0) {
      return new ListingHead(reading, id, 0, 0, takeBytes(page));
    }
    endPage();
    Arrays.sort(index, 0, names);
    int indexPages = Math.ceilDiv(names, NAMES_PER_INDEX_PAGE);
    var rows = ByteBuffer.allocate(PageKey.PAGE_BYTES);
    for (int number = 0, at = 0; number < indexPages; number++) {
      for (; at < names && ListingHead.indexPageOf(hashAt(at), indexPages) == number; at++) {
        if (rows.remaining() >= ListingHead.INDEX_ROW_BYTES) {
          rows.putInt(hashAt(at)).putChar((char) index[at]);
        }
      }
      // Only names that were made to collide overfill or starve a page. Its lookups ask the volume.
      if (rows.position() > 0 && rows.remaining() >= ListingHead.INDEX_ROW_BYTES) {
        pages.accept(new PageKey(id, (long) entryPages + number), takeBytes(rows));
      }
      rows.clear();
    }
    return new ListingHead(reading, id, entryPages, indexPages, new byte[0]);
  }

  private int hashAt(int position) {
    return (int) (index[position] >> Integer.SIZE);
  }

  private void endPage() {
    pages.accept(new PageKey(id, entryPages++), takeBytes(page));
  }

  private static byte[] takeBytes(ByteBuffer buffer) {
    byte[] bytes = new byte[buffer.position()];
    buffer.get(0, bytes).clear();
    return bytes;
  }
}
