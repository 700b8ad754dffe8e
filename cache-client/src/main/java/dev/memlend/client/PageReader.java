package dev.memlend.client;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;

import dev.memlend.client.PagePart.Cause;
import dev.memlend.client.PagePart.Source;
import dev.memlend.client.StreamDetector.Stream;
import dev.memlend.client.internal.DeferringSource;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Takes a read through the tiers, all on the caller's thread. One thread uses it at a time. */
final class PageReader {
  /** What a read of 1 MiB can touch. Longer reads are made in steps. */
  static final int MAX_PAGES = 17;

  private static final long FIRST_POLL_NANOS = Duration.ofMillis(1).toNanos();
  private static final long LONGEST_POLL_NANOS = Duration.ofMillis(8).toNanos();

  /** Whether no other read was under way when this one began. */
  boolean alone;

  private final Tiers tiers;
  private final ResponseHandler intake;
  private final RemoteReader fetch;
  private final VolumeReader fill;
  private final PageAdmitter keeper;
  private final List<PagePart> parts = new ArrayList<>(MAX_PAGES);
  private Source slowest = Source.LOCAL;

  PageReader(Tiers tiers) {
    this.tiers = tiers;
    keeper = new PageAdmitter(tiers.local(), tiers.publisher());
    intake = new ResponseHandler(new Page(), keeper, tiers.metrics());
    fetch = new RemoteReader(intake, tiers.hotPages());
    fill = new VolumeReader(tiers, keeper);
  }

  int read(@Nullable RemoteTier remote, PageSource file, long offset, MemorySegment into)
      throws IOException {
    long startNanos = System.nanoTime();
    int wanted = Math.clamp(Math.min(file.size() - offset, into.byteSize()), 0, Integer.MAX_VALUE);
    int done = 0;
    slowest = Source.LOCAL;
    while (done < wanted) {
      int length = plan(file, offset + done, wanted - done, into, done);
      gather(remote, file, follow(file, offset + done, length, startNanos));
      int delivered = countDelivered();
      done += delivered;
      if (delivered < length) {
        break;
      }
    }
    tiers.metrics().timeRead(slowest, System.nanoTime() - startNanos);
    return done;
  }

  boolean peek(@Nullable RemoteTier remote, PageKey key, MemorySegment into) {
    int length = (int) into.byteSize();
    var part = new PagePart(key, length, 0, length, into, 0);
    if (!readLocally(part) && remote != null) {
      fetch.fetch(remote, List.of(part), newBudget());
    }
    return !part.isMissing();
  }

  void keep(@Nullable RemoteTier remote, PageKey key, MemorySegment content) {
    int length = (int) content.byteSize();
    var page = new PagePart(key, length, 0, length, content, 0);
    tiers.privatePages().add(key.hash(0));
    if (remote == null || remote.admitsAtOnce()) {
      keeper.keepOriginal(page);
    } else {
      keeper.keepOnTrial(page, length);
    }
  }

  void keepFilled(PagePart page) {
    keeper.keepFilled(page);
  }

  /** Cuts the next step of a read into parts, and returns its length. */
  private int plan(PageSource file, long offset, int wanted, MemorySegment into, int intoOffset) {
    parts.clear();
    long size = file.size();
    int planned = 0;
    while (planned < wanted && parts.size() < MAX_PAGES) {
      long index = (offset + planned) / PAGE_BYTES;
      int from = (int) ((offset + planned) % PAGE_BYTES);
      int pageLength = (int) Math.min(PAGE_BYTES, size - index * PAGE_BYTES);
      int length = Math.min(pageLength - from, wanted - planned);
      var key = new PageKey(file.idOfPage(index), index);
      var part = new PagePart(key, pageLength, from, from + length, into, intoOffset + planned);
      part.isPrivate = file.isPrivate(index);
      parts.add(part);
      planned += length;
    }
    return planned;
  }

  /** The stream that the planned step continues, if any. */
  private @Nullable Stream follow(PageSource file, long offset, int length, long nowNanos) {
    var first = parts.getFirst().key;
    var stream = tiers.streams().resume(StreamDetector.placeOf(first.file(), offset), nowNanos);
    if (stream == null) {
      stream = tiers.readahead().streamAt(first);
    }
    long end = offset + length;
    if (end < file.size()) {
      long next = StreamDetector.placeOf(file.idOfPage(end / PAGE_BYTES), end);
      tiers.streams().expect(next, length, stream);
    }
    return stream;
  }

  private void gather(@Nullable RemoteTier remote, PageSource file, @Nullable Stream stream)
      throws IOException {
    boolean missing = false;
    for (int i = 0; i < parts.size(); i++) {
      missing |= !readLocally(parts.get(i)) && !tiers.unconfirmed().read(parts.get(i));
    }
    if (!missing) {
      noteProgress(file, stream, /* missing= */ false);
      return;
    }
    var budget = newBudget();
    if (remote != null) {
      askAgents(remote, file, stream, budget);
      missing = any(PagePart::isMissing);
    }
    noteProgress(file, stream, missing);
    if (missing) {
      readVolume(remote, file, stream != null, budget);
    }
    tiers.recentWait().note(budget);
  }

  private void noteProgress(PageSource file, @Nullable Stream stream, boolean missing) {
    if (stream == null) {
      return;
    }
    var last = parts.getLast();
    long end = last.pageOffsetInFile() + last.to;
    var first = parts.getFirst();
    int length = (int) (end - first.pageOffsetInFile() - first.from);
    if (missing && !any(part -> part.awaited)) {
      stream.missed(length);
      stream.announce(file, end);
    } else {
      stream.hit(length, /* remotely= */ any(part -> part.source != Source.LOCAL));
    }
  }

  private boolean readLocally(PagePart part) {
    boolean found = tiers.local().read(part);
    if (part.passedTrial) {
      tiers.publisher().resume();
    }
    return found;
  }

  private void askAgents(
      RemoteTier remote, PageSource file, @Nullable Stream stream, WaitBudget budget) {
    long localBytes = tiers.local().capacityBytes();
    boolean passing =
        stream != null
            && stream.bytes() >= StreamDetector.MIN_AGENT_RUN_BYTES
            && file.size() > localBytes;
    int hints = hintsFor(remote, file);
    for (int i = 0; i < parts.size(); i++) {
      var part = parts.get(i);
      part.hints = hints;
      part.passing = passing;
      part.admitted = remote.admitsAtOnce();
      part.widened = stream != null && intake.hasLocalTier();
      // Where only a second read admits a page, its agent must hear of the first.
      if (part.isPrivate && part.admitted && !tiers.privatePages().mayContain(part.key.hash(0))) {
        part.due = false;
        part.cause = Cause.ABSENT;
        part.hasTaker = remote.isReachable();
      }
    }
    if (stream != null && mayReadAhead(remote)) {
      long next = parts.getLast().key.index() + 1;
      long end = next + stream.agentWindow(System.nanoTime()) / PAGE_BYTES;
      tiers.readahead().extend(stream, remote, file, next, end);
    }
    tiers.readahead().serve(parts, intake, budget);
    if (parts.size() == 1 && !alone) {
      fetch.fetchInCompany(remote, parts.getFirst(), budget);
    } else {
      fetch.fetch(remote, parts, budget);
    }
  }

  private boolean mayReadAhead(RemoteTier remote) {
    var last = parts.getLast();
    // Without a local tier, the rest of a page that was fetched ahead would be lost.
    if (!intake.hasLocalTier()) {
      return last.isWhole();
    }
    // A page that is to move here is not fetched ahead: another read would find it in neither
    // place.
    return remote.mode() == Placement.Mode.SHARED || (last.passing && last.isWhole());
  }

  /** Pages that others are reading come last: two reads must not wait for each other's. */
  private void readVolume(
      @Nullable RemoteTier remote, PageSource file, boolean sequential, WaitBudget budget)
      throws IOException {
    fill.fill(file, parts, sequential);
    if (remote == null || !any(PagePart::isMissing)) {
      return;
    }
    if (tiers.patience().waits(System.nanoTime())) {
      // The other client may in turn be waiting for the pages that were just read here.
      if (file instanceof DeferringSource deferring) {
        deferring.confirm();
      }
      awaitOthers(remote, budget);
    }
    parts.forEach(part -> part.awaited = false);
    fill.fill(file, parts, sequential);
  }

  private void awaitOthers(RemoteTier remote, WaitBudget budget) {
    long pause = FIRST_POLL_NANOS;
    int wanted = countMissing();
    // It stops early enough for the last poll to have its answer.
    while (any(part -> part.isMissing() && part.awaited) && budget.pause(pause)) {
      pause = Math.min(2 * pause, LONGEST_POLL_NANOS);
      parts.forEach(part -> part.due = part.awaited);
      fetch.fetch(remote, parts, budget);
    }
    // A peer that has put some of the pages is only slow, and reading beside it would slow it more.
    int missing = countMissing();
    if (missing == 0) {
      tiers.patience().paidOff();
    } else if (missing == wanted) {
      tiers.patience().waitedInVain(System.nanoTime());
    }
  }

  private int countMissing() {
    return (int) parts.stream().filter(PagePart::isMissing).count();
  }

  private static int hintsFor(RemoteTier remote, PageSource file) {
    boolean shared = remote.mode() == Placement.Mode.SHARED;
    return (shared && file.isSettled() ? Hint.WILL_FILL : 0)
        | (shared && remote.links().size() > 1 ? Hint.CAN_SPREAD : 0)
        | (remote.admitsAtOnce() ? 0 : Hint.SECOND_READ);
  }

  private WaitBudget newBudget() {
    return tiers.recentWait().budgetAt(System.nanoTime(), /* maySpin= */ alone);
  }

  private boolean any(Predicate<PagePart> test) {
    for (int i = 0; i < parts.size(); i++) {
      if (test.test(parts.get(i))) {
        return true;
      }
    }
    return false;
  }

  private int countDelivered() {
    int total = 0;
    for (int i = 0; i < parts.size(); i++) {
      var part = parts.get(i);
      tiers.metrics().countDelivered(part);
      slowest = part.source.compareTo(slowest) > 0 ? part.source : slowest;
      total += part.deliveredBytes;
      if (part.deliveredBytes < part.length()) {
        break;
      }
    }
    return total;
  }
}
