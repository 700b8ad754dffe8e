package dev.memlend.client;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;

import dev.memlend.client.PagePart.Source;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** Reads whole pages from the volume for the parts that no tier had. One thread at a time. */
final class VolumeFill {
  private static final int FOLLOW_SECONDS = 10;
  private static final int STAGING_ALIGNMENT = 4096;

  private record Followed(PagePart part, CompletableFuture<byte[]> page) {}

  private final Page page;
  private final PageKeeper keeper;
  private final LocalTier local;
  private final FillsInFlight fills;
  private final CacheMetrics metrics;
  private final Arena arena;
  private final ArrayDeque<PagePart> leading = new ArrayDeque<>();
  private MemorySegment staging = MemorySegment.NULL;

  VolumeFill(
      Page page,
      PageKeeper keeper,
      LocalTier local,
      FillsInFlight fills,
      CacheMetrics metrics,
      Arena arena) {
    this.page = page;
    this.keeper = keeper;
    this.local = local;
    this.fills = fills;
    this.metrics = metrics;
    this.arena = arena;
  }

  void fill(PageSource file, List<PagePart> parts) throws IOException {
    var followed = new ArrayList<Followed>();
    try {
      for (var part : parts) {
        if (part.isMissing()) {
          enlist(part, followed);
        }
      }
      while (!leading.isEmpty()) {
        fillAdjacent(file);
      }
    } finally {
      while (!leading.isEmpty()) {
        fills.finish(leading.remove().key, null);
      }
    }
    // Only now, with no page of its own outstanding, can a thread wait without risk of a cycle.
    for (var other : followed) {
      follow(file, other);
    }
  }

  private void enlist(PagePart part, List<Followed> followed) {
    var inFlight = fills.followOrLead(part.key);
    if (inFlight != null) {
      followed.add(new Followed(part, inFlight));
      return;
    }
    leading.add(part);
    // Another thread may have filled the page while this one asked the agents.
    if (local.read(part)) {
      leading.removeLast();
      fills.finish(part.key, null);
    }
  }

  /** Reads the first of the leading pages, and those that directly follow it, in one call. */
  private void fillAdjacent(PageSource file) throws IOException {
    var first = leading.element();
    int count = 0;
    int length = 0;
    boolean whole = true;
    for (var part : leading) {
      if (part.key.index() != first.key.index() + count) {
        break;
      }
      count++;
      length += part.pageLength;
      whole &= part.length() == part.pageLength;
    }
    var buffer = whole ? first.target.asSlice(first.targetOffset, length) : staging(length);
    int got = readVolume(file, first.pageOffsetInFile(), buffer);
    boolean trusted = got == length && file.isUnchanged();
    for (int start = 0; start < length; start += PAGE_BYTES) {
      var part = leading.element();
      int available = Math.clamp((long) got - start - part.from, 0, part.length());
      if (!whole) {
        MemorySegment.copy(buffer, start + part.from, part.target, part.targetOffset, available);
      }
      part.delivered(available, Source.VOLUME);
      if (trusted) {
        page.reset(part.key, part.pageLength);
        MemorySegment.copy(buffer, start, page.memory, 0, page.length);
        keeper.keepOriginal(page);
      }
      fills.finish(leading.remove().key, trusted ? page : null);
    }
  }

  private void follow(PageSource file, Followed other) throws IOException {
    var part = other.part();
    byte[] bytes =
        other.page().completeOnTimeout(new byte[0], FOLLOW_SECONDS, TimeUnit.SECONDS).join();
    if (bytes.length == part.pageLength) {
      part.deliver(bytes, Source.VOLUME);
    } else if (!local.read(part)) {
      var target = part.target.asSlice(part.targetOffset, part.length());
      part.delivered(readVolume(file, part.pageOffsetInFile() + part.from, target), Source.VOLUME);
    }
  }

  private int readVolume(PageSource file, long offset, MemorySegment into) throws IOException {
    int count = file.read(offset, into);
    metrics.volumeBytes.increment(count);
    return count;
  }

  /** Comes in two sizes, since most threads never need the larger. */
  private MemorySegment staging(int length) {
    if (staging.byteSize() < length) {
      long pages = length <= 3 * PAGE_BYTES ? 3 : PageReader.MAX_PAGES;
      staging = arena.allocate(pages * PAGE_BYTES, STAGING_ALIGNMENT);
    }
    return staging.asSlice(0, length);
  }
}
