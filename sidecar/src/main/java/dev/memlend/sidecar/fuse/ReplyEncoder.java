package dev.memlend.sidecar.fuse;

import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.fs.api.ReplyContext;
import dev.memlend.sidecar.fs.api.Result;
import org.jspecify.annotations.Nullable;

/**
 * Writes the body of a reply, field after field.
 *
 * <pre>
 * attr:       | 0 inode u64 | 8 size u64 | 16 blocks u64 | 24 atime, mtime, ctime u64 | 48 their nanos u32 |
 *             | 60 mode u32 | 64 links u32 | 68 uid u32 | 72 gid u32 | 76 rdev u32 | 80 block size u32 | 84 flags u32 |
 * Entry:      | 0 node u64 | 8 generation u64 | 16 name's, attr's seconds u64 | 32 their nanos u32 | 40 attr |
 * Attributes: | 0 attr's seconds u64 | 8 nanos u32 | 12 unused | 16 attr |
 * Opened:     | 0 handle u64 | 8 flags u32 | 12 unused |
 * Created:    | 0 Entry | 128 Opened |
 * Count:      | 0 bytes u32 | 4 unused |
 * Offset:     | 0 offset u64 |
 * Conflict:   | 0 first u64 | 8 last u64 | 16 type u32 | 20 pid u32 |
 * Space:      | 0 blocks, free, available, files, free files u64 | 40 block size, longest name, fragment size u32 | 52 unused to 80 |
 * listing:    | 0 inode u64 | 8 next position u64 | 16 name's length u32 | 20 type u32 | 24 name, padded to 8 | ...
 * with nodes: an Entry before each of those, all zeros where there is none
 * </pre>
 */
final class ReplyEncoder {
  private static final int FOPEN_DIRECT_IO = 1;
  private static final int FOPEN_KEEP_CACHE = 2;
  private static final int FOPEN_CACHE_DIR = 8;
  private static final int ENTRY_BYTES = 128;
  private static final int SPACE_UNUSED_BYTES = 28;
  private static final int LISTED_NAME_OFFSET = 24;
  private static final int LISTED_TYPE_SHIFT = 12;

  private ReplyEncoder() {}

  static Reply encode(Result result, Reply out) {
    return switch (result) {
      case Result.Data(int length) -> out.advance(length);
      // Node 0, with a lifetime.
      case Result.Status.ABSENT -> out.zeros(16).u64(Result.VALID_SECONDS).zeros(ENTRY_BYTES - 24);
      case Result.Status _ -> out;
      case Result.Count(int bytes) -> out.u32(bytes).u32(0);
      case Result.Attributes(var stat) -> attr(stat, out.u64(validSeconds(stat)).u32(0).u32(0));
      case Result.Entry(long node, var stat, boolean cacheName) -> {
        // Node ids are never reused, so the generation is always 0.
        out.u64(node).u64(0).u64(cacheName ? Result.VALID_SECONDS : 0).u64(validSeconds(stat));
        yield attr(stat, out.u32(0).u32(0));
      }
      case Result.Opened(long handle, boolean direct, boolean keepPages, boolean cacheListing) ->
          out.u64(handle)
              .u32(
                  (direct ? FOPEN_DIRECT_IO : 0)
                      | (keepPages ? FOPEN_KEEP_CACHE : 0)
                      | (cacheListing ? FOPEN_CACHE_DIR : 0))
              .u32(0);
      case Result.Created(var entry, var opened) -> encode(opened, encode(entry, out));
      case Result.Offset(long offset) -> out.u64(offset);
      case Result.Conflict(var lock) ->
          out.u64(lock.first()).u64(lock.last()).u32(lock.type()).u32(0);
      case Result.Space(var volume) -> {
        out.u64(volume.blocks()).u64(volume.freeBlocks()).u64(volume.availableBlocks());
        out.u64(volume.files()).u64(volume.freeFiles()).u32((int) volume.blockSize());
        out.u32((int) volume.longestName()).u32((int) volume.fragmentSize());
        yield out.zeros(SPACE_UNUSED_BYTES);
      }
    };
  }

  static ReplyContext.Listing listing(int maxBytes, boolean withNodes, Reply out) {
    return new ReplyContext.Listing() {
      @Override
      public boolean hasRoomFor(Name name) {
        int bytes = (withNodes ? ENTRY_BYTES : 0) + LISTED_NAME_OFFSET + name.length();
        return out.bodyBytes() + bytes + paddingOf(name) <= maxBytes;
      }

      @Override
      public void add(Name name, long inode, int type, long next, Result.@Nullable Entry node) {
        if (node != null) {
          encode(node, out);
        } else if (withNodes) {
          out.zeros(ENTRY_BYTES);
        }
        out.u64(inode).u64(next).u32(name.length()).u32(type >> LISTED_TYPE_SHIFT);
        out.bytes(name.bytes()).zeros(paddingOf(name));
      }
    };
  }

  private static int paddingOf(Name name) {
    return -name.length() & (Long.BYTES - 1);
  }

  /** A write clears set-id bits, and the kernel would not notice. */
  private static long validSeconds(Stat stat) {
    return stat.isSetId() ? 0 : Result.VALID_SECONDS;
  }

  private static Reply attr(Stat stat, Reply out) {
    out.u64(stat.identity().inode()).u64(stat.size()).u64(stat.blocks());
    out.u64(stat.atime().seconds()).u64(stat.mtime().seconds()).u64(stat.ctime().seconds());
    out.u32(stat.atime().nanos()).u32(stat.mtime().nanos()).u32(stat.ctime().nanos());
    out.u32(stat.mode()).u32(stat.links()).u32(stat.uid()).u32(stat.gid());
    return out.u32(stat.rdev()).u32(stat.blockSize()).u32(0);
  }
}
