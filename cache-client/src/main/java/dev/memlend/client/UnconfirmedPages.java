package dev.memlend.client;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;

import dev.memlend.client.internal.UnconfirmedFill;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.SequencedSet;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Copies of the pages that were read from the volume and still await their stat. This client's
 * reads may use them: their bytes are those of their key or newer, as the volume's own would be.
 * Nothing else may. Thread-safe.
 */
final class UnconfirmedPages {
  /** 32 MiB, which at 20 ms a stat lets 1.6 GB/s through. */
  static final int MAX_PAGES = 512;

  static final Duration LIFETIME = Duration.ofSeconds(5);

  private static final Duration SWEEP_PERIOD = Duration.ofSeconds(1);

  private final class Fill implements UnconfirmedFill {
    final List<PagePart> pages = new ArrayList<>();
    final long startNanos = System.nanoTime();

    @Override
    public void keep() {
      if (decide(this)) {
        try {
          pages.forEach(keeper);
        } finally {
          release(this);
        }
      }
    }

    @Override
    public void drop() {
      if (decide(this)) {
        release(this);
      }
    }
  }

  private final Consumer<PagePart> keeper;
  private final Map<PageKey, PagePart> byKey = new HashMap<>();
  private final SequencedSet<Fill> undecided = new LinkedHashSet<>();
  private final ArrayDeque<MemorySegment> freeBuffers = new ArrayDeque<>();
  private final BackgroundTask sweeper =
      new BackgroundTask("memlend-unconfirmed", SWEEP_PERIOD, this::sweep);
  private @Nullable Arena arena;
  private volatile int held;
  private boolean usedSinceSweep;
  private boolean closed;

  UnconfirmedPages(Consumer<PagePart> keeper) {
    this.keeper = keeper;
  }

  /** Copies whole pages. Null if there is no room for them all. */
  synchronized @Nullable UnconfirmedFill hold(List<PagePart> pages) {
    if (closed || held + pages.size() > MAX_PAGES) {
      return null;
    }
    if (arena == null) {
      arena = Arena.ofShared();
      sweeper.request();
    }
    var fill = new Fill();
    for (var page : pages) {
      var buffer = freeBuffers.isEmpty() ? arena.allocate(PAGE_BYTES) : freeBuffers.pop();
      MemorySegment.copy(page.target, page.targetOffset, buffer, 0, page.pageLength);
      var copy = new PagePart(page.key, page.pageLength, 0, page.pageLength, buffer, 0);
      copy.trialEnd = page.trialEnd;
      fill.pages.add(copy);
      byKey.put(copy.key, copy);
    }
    held += pages.size();
    usedSinceSweep = true;
    undecided.add(fill);
    return fill;
  }

  /** Delivers the part, if its page is here. */
  boolean read(PagePart part) {
    if (held == 0) {
      return false;
    }
    synchronized (this) {
      var page = byKey.get(part.key);
      if (page == null || page.pageLength != part.pageLength) {
        return false;
      }
      part.deliver(page.target, PagePart.Source.LOCAL);
      // Going on through a page is still its first read.
      page.trialEnd = page.trialEnd == 0 || part.from < page.trialEnd ? 0 : part.to;
      return true;
    }
  }

  void close() {
    sweeper.stop();
    synchronized (this) {
      closed = true;
      List.copyOf(undecided).forEach(Fill::drop);
      freeBuffersIfUnused();
    }
  }

  /** Whether the caller is the one to release the fill. */
  private synchronized boolean decide(Fill fill) {
    return undecided.remove(fill);
  }

  private synchronized void release(Fill fill) {
    for (var page : fill.pages) {
      byKey.remove(page.key, page);
      freeBuffers.push(page.target);
    }
    held -= fill.pages.size();
    if (closed) {
      freeBuffersIfUnused();
    }
  }

  private synchronized void sweep() {
    while (!undecided.isEmpty()
        && System.nanoTime() - undecided.getFirst().startNanos >= LIFETIME.toNanos()) {
      undecided.getFirst().drop();
    }
    if (!usedSinceSweep) {
      freeBuffersIfUnused();
    }
    usedSinceSweep = false;
    if (arena != null) {
      sweeper.request();
    }
  }

  private void freeBuffersIfUnused() {
    if (held == 0 && arena != null) {
      freeBuffers.clear();
      arena.close();
      arena = null;
    }
  }
}
