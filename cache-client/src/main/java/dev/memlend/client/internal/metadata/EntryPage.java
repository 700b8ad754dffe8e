package dev.memlend.client.internal.metadata;

import dev.memlend.client.internal.codec.PageCodec;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;
import dev.memlend.protocol.PageKey;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Entries in the volume's order, one after another.
 *
 * <pre>
 * | 0 length u16 | 2 name's hash i32 | 6 name's length u16 | 8 name | inode i64 | type u16 | next i64 |
 * and if it has attributes:
 * | inode i64 | birth i64 | mode, links, uid, gid, rdev i32 | size, blocks i64 | block size i32 |
 * | atime, mtime, ctime: seconds i64 and nanos i32 | detail, to the end |
 * </pre>
 */
final class EntryPage {
  /** One block, so that a lookup in a large folder moves little. */
  static final int MAX_BYTES = PageCodec.BLOCK_BYTES;

  private static final int HASH = 2;
  private static final int NAME = 6;
  private static final int PLAIN_BYTES = 26;
  private static final int STAT_BYTES = 92;

  private EntryPage() {}

  /** The same for names that differ only in the case of ASCII letters. */
  static int hashOf(Name name) {
    long hash = 0;
    for (int i = 0; i < name.length(); i++) {
      char next = name.latin1().charAt(i);
      hash = hash * 0x100000001b3L + (next >= 'A' && next <= 'Z' ? next | 0x20 : next);
    }
    return (int) PageKey.mix(hash);
  }

  static int bytesOf(Entry entry) {
    int plain = PLAIN_BYTES + entry.name().length();
    return entry.stat() == null ? plain : plain + STAT_BYTES + entry.detail().length();
  }

  static void write(Entry entry, ByteBuffer out) {
    out.putShort((short) bytesOf(entry)).putInt(hashOf(entry.name()));
    out.putShort((short) entry.name().length()).put(entry.name().bytes());
    out.putLong(entry.inode()).putShort((short) entry.type()).putLong(entry.next());
    var stat = entry.stat();
    if (stat != null) {
      out.putLong(stat.identity().inode()).putLong(stat.identity().birthNanos());
      out.putInt(stat.mode()).putInt(stat.links()).putInt(stat.uid()).putInt(stat.gid());
      out.putInt(stat.rdev()).putLong(stat.size()).putLong(stat.blocks()).putInt(stat.blockSize());
      for (var time : List.of(stat.atime(), stat.mtime(), stat.ctime())) {
        out.putLong(time.seconds()).putInt(time.nanos());
      }
      out.put(entry.detail().bytes());
    }
  }

  /** The device is the reader's own: each machine numbers them as it pleases. */
  static List<Entry> readAll(byte[] page, int device) {
    var in = ByteBuffer.wrap(page);
    var entries = new ArrayList<Entry>();
    for (int at = 0; at < page.length; at += in.getChar(at)) {
      entries.add(read(in, at, device));
    }
    return entries;
  }

  /** Adds the entries whose names have this hash. */
  static void find(byte[] page, int hash, int device, List<Entry> found) {
    var in = ByteBuffer.wrap(page);
    for (int at = 0; at < page.length; at += in.getChar(at)) {
      if (in.getInt(at + HASH) == hash) {
        found.add(read(in, at, device));
      }
    }
  }

  private static Entry read(ByteBuffer in, int at, int device) {
    int end = at + in.getChar(at);
    var name = text(in, in.position(at + NAME).getChar());
    var entry = new Entry(name, in.getLong(), in.getChar(), in.getLong());
    if (in.position() == end) {
      return entry;
    }
    long inode = in.getLong();
    long birth = in.getLong();
    int mode = in.getInt();
    var stat =
        new Stat(
            new Identity(device, inode, birth, mode & Stat.TYPE_MASK),
            mode,
            /* links= */ in.getInt(),
            /* uid= */ in.getInt(),
            /* gid= */ in.getInt(),
            /* rdev= */ in.getInt(),
            /* size= */ in.getLong(),
            /* blocks= */ in.getLong(),
            /* blockSize= */ in.getInt(),
            /* atime= */ new Timestamp(in.getLong(), in.getInt()),
            /* mtime= */ new Timestamp(in.getLong(), in.getInt()),
            /* ctime= */ new Timestamp(in.getLong(), in.getInt()));
    return entry.with(stat, text(in, end - in.position()));
  }

  private static Name text(ByteBuffer in, int length) {
    byte[] bytes = new byte[length];
    in.get(bytes);
    return Name.of(bytes);
  }
}
