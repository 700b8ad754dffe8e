package dev.memlend.client;

import dev.memlend.client.PagePart.Cause;
import dev.memlend.client.PagePart.Source;
import dev.memlend.client.internal.DeferringSource;
import dev.memlend.linux.AlignedReads;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Reads the volume for the parts that no tier had. One thread uses it at a time. */
final class VolumeReader {
  private static final int FOLLOW_SECONDS = 10;

  private record Followed(PagePart part, CompletableFuture<byte[]> page) {}

  private final Tiers tiers;
  private final PageAdmitter keeper;
  private final FillsInFlight fills;
  private final ArrayDeque<PagePart> leading = new ArrayDeque<>();

  VolumeReader(Tiers tiers, PageAdmitter keeper) {
    this.tiers = tiers;
    this.keeper = keeper;
    fills = tiers.fills();
  }

  /** Passes over the parts that are awaited from other clients. */
  void fill(PageSource file, List<PagePart> parts, boolean sequential) throws IOException {
    // The rest of a page costs the volume time, which is repaid only if some tier will keep it.
    long localBytes = tiers.local().capacityBytes();
    boolean startsFile = parts.getFirst().key.index() == 0 && parts.getFirst().from == 0;
    boolean localWants = (sequential || startsFile) ? localBytes > 0 : file.size() <= localBytes;
    boolean widens =
        !localWants
            && parts.stream().anyMatch(part -> part.isMissing() && !part.isWhole())
            && fills.tryBeginWidening();
    var followed = new ArrayList<Followed>();
    try {
      for (var part : parts) {
        if (part.isMissing() && !part.awaited) {
          part.widened =
              localWants || ((widens || part.isWhole()) && part.hasTaker && part.admitted);
          enlist(part, followed);
        }
      }
      while (!leading.isEmpty()) {
        fillAdjacent(file);
      }
    } finally {
      if (widens) {
        fills.endWidening();
      }
      while (!leading.isEmpty()) {
        finish(leading.remove(), null);
      }
    }
    // Only now, with no page of its own outstanding, can a thread wait without risk of a cycle.
    for (var other : followed) {
      follow(file, other);
    }
  }

  private void enlist(PagePart part, List<Followed> followed) {
    part.leads = part.widened || part.isWhole();
    var inFlight = part.leads ? fills.followOrLead(part.key) : fills.follow(part.key);
    if (inFlight != null) {
      followed.add(new Followed(part, inFlight));
      return;
    }
    leading.add(part);
    // Another thread may have filled the page while this one asked the agents.
    if (readFromMemory(part)) {
      finish(leading.removeLast(), null);
    } else if (part.isPrivate) {
      tiers.privatePages().add(part.key.hash(0));
    }
  }

  /** Reads the first of the leading pages, and those that directly follow it, in one call. */
  private void fillAdjacent(PageSource file) throws IOException {
    var first = leading.element();
    var last = first;
    for (var part : leading) {
      if (part.key.index() > last.key.index() + 1) {
        break;
      }
      last = part;
    }
    long start = first.pageOffsetInFile() + (first.widened ? 0 : first.from);
    long end = last.pageOffsetInFile() + (last.widened ? last.pageLength : last.to);
    int length = (int) (end - start);
    long pages = last.key.index() - first.key.index() + 1;
    if (start == first.pageOffsetInFile() + first.from
        && end == last.pageOffsetInFile() + last.to) {
      fillThrough(
          first.target.asSlice(first.targetOffset, length),
          /* inPlace= */ true,
          file,
          start,
          pages);
      return;
    }
    // Allocating is cheap beside the volume, and kept buffers would take 1 MiB for each thread.
    try (var arena = Arena.ofConfined()) {
      fillThrough(
          arena.allocate(length, AlignedReads.BLOCK_BYTES),
          /* inPlace= */ false,
          file,
          start,
          pages);
    }
  }

  private void fillThrough(
      MemorySegment buffer, boolean inPlace, PageSource file, long start, long pages)
      throws IOException {
    int got = readVolume(file, start, buffer);
    var parts = leading.stream().limit(pages).toList();
    var whole = new ArrayList<PagePart>();
    for (var part : parts) {
      long pageAt = part.pageOffsetInFile() - start;
      int available = Math.clamp(got - pageAt - part.from, 0, part.length());
      if (!inPlace && available > 0) {
        MemorySegment.copy(buffer, pageAt + part.from, part.target, part.targetOffset, available);
      }
      part.delivered(available, Source.VOLUME);
      if (part.leads) {
        var page = new PagePart(part.key, part.pageLength, 0, part.pageLength, buffer, pageAt);
        page.trialEnd = part.admitted ? 0 : part.to;
        whole.add(page);
      }
    }
    boolean usable = got == buffer.byteSize() && keep(file, whole);
    var filled = whole.iterator();
    for (var part : parts) {
      part.cause = usable ? part.cause : Cause.CHANGING;
      finish(leading.remove(), usable && part.leads ? filled.next() : null);
    }
  }

  /** False if the bytes may not be those of the pages' keys. */
  private boolean keep(PageSource file, List<PagePart> pages) throws IOException {
    if (pages.isEmpty()) {
      return file.isSettled();
    }
    if (file instanceof DeferringSource deferring && deferring.wasFill()) {
      var held = tiers.unconfirmed().hold(pages);
      if (held != null) {
        deferring.defer(held);
        return true;
      }
    }
    if (!file.isUnchanged()) {
      return false;
    }
    pages.forEach(keeper::keepFilled);
    return true;
  }

  private void finish(PagePart part, @Nullable PagePart page) {
    if (part.leads) {
      fills.finish(part.key, page);
    }
  }

  private void follow(PageSource file, Followed other) throws IOException {
    var part = other.part();
    byte[] bytes = await(other.page());
    if (bytes.length == part.pageLength) {
      part.deliver(MemorySegment.ofArray(bytes), Source.VOLUME);
    } else if (!readFromMemory(part)) {
      var target = part.target.asSlice(part.targetOffset, part.length());
      part.delivered(readVolume(file, part.pageOffsetInFile() + part.from, target), Source.VOLUME);
    }
  }

  private static byte[] await(CompletableFuture<byte[]> page) {
    try {
      return page.get(FOLLOW_SECONDS, TimeUnit.SECONDS);
    } catch (InterruptedException _) {
      Thread.currentThread().interrupt();
      return new byte[0];
    } catch (ExecutionException | TimeoutException _) {
      return new byte[0];
    }
  }

  /** In the order in which a page moves, so that it cannot slip between the two. */
  private boolean readFromMemory(PagePart part) {
    return tiers.unconfirmed().read(part) || tiers.local().read(part);
  }

  private int readVolume(PageSource file, long offset, MemorySegment into) throws IOException {
    int count = file.read(offset, into);
    tiers.metrics().volumeBytes.increment(count);
    return count;
  }
}
