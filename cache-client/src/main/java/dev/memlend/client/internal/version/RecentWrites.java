package dev.memlend.client.internal.version;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import dev.memlend.client.PageCache;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Lets what was just written be read from the cache. A whole page goes there at once. A part of one
 * is remembered as a patch on the page's earlier key, and applied only if someone reads it, so a
 * small write moves no page. Thread-safe.
 */
final class RecentWrites {
  private static final int MAX_BYTES = 4 << 20;
  private static final int MAX_SPANS_PER_PAGE = 256;
  private static final int OVERHEAD_BYTES = 128;

  private final PageCache cache;

  /** By the key that the page has with all its patches. */
  private final LinkedHashMap<PageKey, Patched> patches = new LinkedHashMap<>();

  private volatile int bytes;

  private record Span(int offset, MemorySegment data) {}

  private static final class Patched {
    final PageKey base;
    final int baseLength;
    final List<Span> spans = new ArrayList<>(1);
    int length;
    int cost = 2 * OVERHEAD_BYTES;

    /** The spans leave no gap before this. */
    int coveredTo;

    Patched(PageKey base, int baseLength) {
      this.base = base;
      this.baseLength = baseLength;
    }
  }

  RecentWrites(PageCache cache) {
    this.cache = cache;
  }

  /** The data turned the pages named by {@code before} into those named by {@code after}. */
  void wrote(PageIds before, PageIds after, long offset, MemorySegment data) {
    for (long done = 0; done < data.byteSize(); ) {
      long page = (offset + done) / PAGE_BYTES;
      int from = (int) ((offset + done) % PAGE_BYTES);
      var part = data.asSlice(done, Math.min(PAGE_BYTES - from, data.byteSize() - done));
      var key = after.keyOf(page);
      if (part.byteSize() == PAGE_BYTES) {
        cache.keep(key, part);
      } else if (patch(
          before, after, page, new Span(from, MemorySegment.ofArray(part.toArray(JAVA_BYTE))))) {
        apply(key);
      }
      done += part.byteSize();
    }
  }

  /** Puts the range's patched pages in the cache, where their earlier content can be had. */
  void prepare(PageIds ids, long offset, long length) {
    if (bytes > 0 && !ids.written().isEmpty()) {
      for (long page = offset / PAGE_BYTES; page * PAGE_BYTES < offset + length; page++) {
        apply(ids.keyOf(page));
      }
    }
  }

  /** Returns whether to apply the page's patches now. */
  private synchronized boolean patch(PageIds before, PageIds after, long page, Span span) {
    var earlier = take(before.keyOf(page));
    var patched =
        earlier != null ? earlier : new Patched(before.keyOf(page), before.lengthOf(page));
    patched.spans.add(span);
    patched.length = after.lengthOf(page);
    patched.cost += (int) span.data.byteSize() + OVERHEAD_BYTES;
    if (span.offset <= patched.coveredTo) {
      patched.coveredTo = Math.max(patched.coveredTo, span.offset + (int) span.data.byteSize());
    }
    take(after.keyOf(page));
    patches.put(after.keyOf(page), patched);
    bytes += patched.cost;
    while (bytes > MAX_BYTES) {
      bytes -= patches.pollFirstEntry().getValue().cost;
    }
    return patched.coveredTo == PAGE_BYTES || patched.spans.size() == MAX_SPANS_PER_PAGE;
  }

  private synchronized @Nullable Patched take(PageKey key) {
    var patched = patches.remove(key);
    if (patched != null) {
      bytes -= patched.cost;
    }
    return patched;
  }

  private void apply(PageKey key) {
    var patched = take(key);
    if (patched == null) {
      return;
    }
    try (var arena = Arena.ofConfined()) {
      var page = arena.allocate(patched.length);
      if (patched.coveredTo >= patched.baseLength
          || cache.peek(patched.base, page.asSlice(0, patched.baseLength))) {
        patched.spans.forEach(span -> page.asSlice(span.offset).copyFrom(span.data));
        cache.keep(key, page);
      }
    }
  }
}
