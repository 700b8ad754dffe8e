package dev.memlend.client.internal.local;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;

import dev.memlend.client.internal.BackgroundTask;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.UnconfirmedFill;
import dev.memlend.client.internal.WaitBudget;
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
import org.jspecify.annotations.Nullable;

/**
 * Copies of the pages that were read from the volume and still await their stat. This client's
 * reads may use them: their bytes are those of their key or newer, as the volume's own would be.
 * Nothing else may. Thread-safe.
 */
public final class UnconfirmedPages {
  /** 32 MiB, which at 20 ms a stat lets 1.6 GB/s through. */
  public static final int MAX_PAGES = 512;

  private static final long LIFETIME_NANOS = Duration.ofSeconds(5).toNanos();
  private static final long SWEEP_NANOS = Duration.ofSeconds(1).toNanos();

  /** A whole page from the volume. */
  public record FilledPage(PageRange range, PageStatus status) {}

  /** Takes a confirmed page into the cache. */
  @FunctionalInterface
  public interface Admitter {
    void admit(PageRange page, PageStatus status, WaitBudget forRoom);
  }

  private static final class Copy {
    final PageRange page;
    volatile PageStatus status;

    Copy(PageRange page, PageStatus status) {
      this.page = page;
      this.status = status;
    }
  }

  private final class HeldPages implements UnconfirmedFill {
    final List<Copy> pages = new ArrayList<>();
    final long startNanos = System.nanoTime();

    @Override
    public void keep(WaitBudget forRoom) {
      if (decide(this)) {
        try {
          pages.forEach(copy -> onConfirmed.admit(copy.page, copy.status, forRoom));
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

  private final Admitter onConfirmed;
  private final Map<PageKey, Copy> byKey = new HashMap<>();
  private final SequencedSet<HeldPages> undecided = new LinkedHashSet<>();
  private final ArrayDeque<MemorySegment> freeBuffers = new ArrayDeque<>();
  private final BackgroundTask sweeper = new BackgroundTask("memlend-unconfirmed", this::sweep);
  private @Nullable Arena arena;
  private volatile int held;
  private boolean usedSinceSweep;
  private boolean closed;

  public UnconfirmedPages(Admitter onConfirmed) {
    this.onConfirmed = onConfirmed;
  }

  /** Copies whole pages. Null if there is no room for them all. */
  public synchronized @Nullable UnconfirmedFill hold(List<FilledPage> pages) {
    if (closed || held + pages.size() > MAX_PAGES) {
      return null;
    }
    if (arena == null) {
      arena = Arena.ofShared();
      sweeper.schedule(SWEEP_NANOS);
    }
    var fill = new HeldPages();
    for (var filled : pages) {
      var buffer = freeBuffers.isEmpty() ? arena.allocate(PAGE_BYTES) : freeBuffers.pop();
      var page = PageRange.whole(filled.range.key(), filled.range.length(), buffer, 0);
      page.copyFrom(filled.range);
      fill.pages.add(new Copy(page, filled.status));
      byKey.put(page.key(), fill.pages.getLast());
    }
    held += pages.size();
    usedSinceSweep = true;
    undecided.add(fill);
    return fill;
  }

  public synchronized boolean contains(PageKey key) {
    return byKey.containsKey(key);
  }

  /** Fills the range, if its page is here. */
  public boolean read(PageRange range) {
    if (held == 0) {
      return false;
    }
    synchronized (this) {
      var copy = byKey.get(range.key());
      if (copy == null || copy.page.length() != range.pageLength()) {
        return false;
      }
      range.copyFrom(copy.page);
      copy.status = copy.status.after(range);
      return true;
    }
  }

  public void close() {
    sweeper.stop();
    synchronized (this) {
      closed = true;
      List.copyOf(undecided).forEach(HeldPages::drop);
      freeBuffersIfUnused();
    }
  }

  /** Whether the caller is the one to release the fill. */
  private synchronized boolean decide(HeldPages fill) {
    return undecided.remove(fill);
  }

  private synchronized void release(HeldPages fill) {
    for (var copy : fill.pages) {
      byKey.remove(copy.page.key(), copy);
      freeBuffers.push(copy.page.memory());
    }
    held -= fill.pages.size();
    if (closed) {
      freeBuffersIfUnused();
    }
  }

  private synchronized void sweep() {
    while (!undecided.isEmpty()
        && System.nanoTime() - undecided.getFirst().startNanos >= LIFETIME_NANOS) {
      undecided.getFirst().drop();
    }
    if (!usedSinceSweep) {
      freeBuffersIfUnused();
    }
    usedSinceSweep = false;
    if (arena != null) {
      sweeper.schedule(SWEEP_NANOS);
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
