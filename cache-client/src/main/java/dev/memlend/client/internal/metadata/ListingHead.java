package dev.memlend.client.internal.metadata;

import dev.memlend.protocol.FileId;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * The record that is found by a folder's path. A small folder's entries are in it. A larger one has
 * {@link EntryPage}s under an id of this listing's own, and after them an index. Each page of that
 * covers an equal range of hashes, and says which entry page has a name.
 *
 * <pre>
 * head:  | 0 reading | 24 id, 16 bytes | 40 entry pages u16 | 42 index pages u16 | 44 entries |
 * index: | 0 name's hash i32 | 4 entry page u16 | ...
 * </pre>
 *
 * <p>With entry pages but no index, it says only that its reader is still at work.
 */
@SuppressWarnings("ArrayRecordComponent") // Never compared.
record ListingHead(Reading reading, FileId id, int entryPages, int indexPages, byte[] entries) {
  static final int INDEX_ROW_BYTES = 6;

  private static final int FIXED_BYTES = Reading.BYTES + 20;

  static ListingHead read(String scope, byte[] record) {
    var in = ByteBuffer.wrap(record);
    return new ListingHead(
        Reading.read(scope, in),
        new FileId(in.getLong(), in.getLong()),
        in.getChar(),
        in.getChar(),
        Arrays.copyOfRange(record, FIXED_BYTES, record.length));
  }

  byte[] toBytes() {
    var out = reading.write(ByteBuffer.allocate(FIXED_BYTES + entries.length));
    out.putLong(id.high()).putLong(id.low()).putChar((char) entryPages).putChar((char) indexPages);
    return out.put(entries).array();
  }

  boolean isComplete() {
    return entryPages == 0 || indexPages > 0;
  }

  /** Rises with the hash, as a signed number. */
  static int indexPageOf(int hash, int indexPages) {
    return (int) ((((long) hash - Integer.MIN_VALUE) * indexPages) >>> Integer.SIZE);
  }
}
