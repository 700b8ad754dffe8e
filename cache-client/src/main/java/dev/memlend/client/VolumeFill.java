package dev.memlend.client;

import dev.memlend.client.PagePart.Cause;
import dev.memlend.client.PagePart.Source;
import dev.memlend.client.internal.AlignedReads;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** Reads the volume for the parts that no tier had. One thread uses it at a time. */
final class VolumeFill {
  private static final int FOLLOW_SECONDS = 10;

  private record Followed(PagePart part, CompletableFuture<byte[]> page) {}

  private final Tiers tiers;
  private final PageKeeper keeper;
  private final FillsInFlight fills;
  private final ArrayDeque<PagePart> leading = new ArrayDeque<>();

  VolumeFill(Tiers tiers, PageKeeper keeper) {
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
    var followed = new ArrayList<Followed>();
    try {
      for (var part : parts) {
        if (part.isMissing() && !part.awaited) {
          part.widened = localWants || (part.hasTaker && part.admitted);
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
    if (tiers.local().read(part)) {
      leading.removeLast();
      fills.finish(part.key, null);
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
    boolean trusted = got == buffer.byteSize() && file.isUnchanged();
    for (int i = 0; i < pages; i++) {
      var part = leading.element();
      long pageAt = part.pageOffsetInFile() - start;
      int available = Math.clamp(got - pageAt - part.from, 0, part.length());
      if (!inPlace) {
        MemorySegment.copy(buffer, pageAt + part.from, part.target, part.targetOffset, available);
      }
      part.delivered(available, Source.VOLUME);
      part.cause = trusted ? part.cause : Cause.CHANGING;
      boolean keeps = trusted && (part.widened || part.isWhole());
      var page = keeps ? keep(part, buffer, pageAt) : null;
      fills.finish(leading.remove().key, page);
    }
  }

  private PagePart keep(PagePart part, MemorySegment buffer, long pageAt) {
    var page = new PagePart(part.key, part.pageLength, 0, part.pageLength, buffer, pageAt);
    if (part.admitted) {
      keeper.keepOriginal(page);
    } else {
      keeper.keepOnTrial(page, part.to);
    }
    return page;
  }

  private void follow(PageSource file, Followed other) throws IOException {
    var part = other.part();
    byte[] bytes =
        other.page().completeOnTimeout(new byte[0], FOLLOW_SECONDS, TimeUnit.SECONDS).join();
    if (bytes.length == part.pageLength) {
      part.deliver(MemorySegment.ofArray(bytes), Source.VOLUME);
    } else if (!tiers.local().read(part)) {
      var target = part.target.asSlice(part.targetOffset, part.length());
      part.delivered(readVolume(file, part.pageOffsetInFile() + part.from, target), Source.VOLUME);
    }
  }

  private int readVolume(PageSource file, long offset, MemorySegment into) throws IOException {
    int count = file.read(offset, into);
    tiers.metrics().volumeBytes.increment(count);
    return count;
  }
}
