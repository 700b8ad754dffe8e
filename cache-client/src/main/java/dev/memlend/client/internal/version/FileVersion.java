package dev.memlend.client.internal.version;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;
import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.MissCause;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.VolumeKind;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Semaphore;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The version rule: what one client knows of one file's content, and what it may therefore cache.
 * It makes no call and reads no clock. Thread-safe.
 *
 * <ol>
 *   <li>A version is <em>settled</em> once it is so old that no write can still be under way, or be
 *       given the same times.
 *   <li>A page is cached only if it was read under a settled version, and a fresh stat that began
 *       after the read ended shows that version still.
 *   <li>The client's own write ends what it knows, as another's does: attributes cannot tell whose
 *       write they show.
 *   <li>Only on a single-writer volume does it take the next attributes for its own doing. The
 *       written pages then get private ids, and the rest keep those of the <em>base</em> version.
 * </ol>
 *
 * <p>Stats, fills and writes overlap, and no lock orders them. Instead each takes a {@link
 * #ticket}, and a stat that may be older than what is known here never replaces it.
 */
final class FileVersion {
  /** Longer than any tick of the kernel's clock. Changes within one tick may share a time. */
  static final Duration TICK = Duration.ofMillis(12);

  /** Below this size, reading a file again costs less than waiting out a tick. */
  private static final long WORTH_A_TICK_BYTES = 4 << 20;

  private static final long SECOND_NANOS = Duration.ofSeconds(1).toNanos();

  /** Whether the bytes of a fill are those of the ids that it was read under. */
  enum Verdict {
    UNCHANGED,
    CHANGED,
    NEEDS_STAT
  }

  /** What an own change may take for granted about other writers. */
  private enum Role {
    /** Its descriptor is open for writing, so this client's turn lasts beyond it. */
    WRITER,
    /** It came by name, during this client's turn. */
    IN_TURN,
    /** It came by name, and another may be writing: a rename breaks no promise. */
    OUT_OF_TURN
  }

  /** An own change that is under way. */
  static final class Write {
    final Extent reach;
    private final Role role;
    private final int epoch;
    private final long ticket;
    private boolean overlapped;

    private Write(Extent reach, Role role, int epoch, long ticket) {
      this.reach = reach;
      this.role = role;
      this.epoch = epoch;
      this.ticket = ticket;
    }
  }

  /** The ids that some pages had just before a write, and have just after it. */
  record Rewrite(PageIds before, PageIds after) {}

  private final FileSystemTraits traits;
  private final Semaphore budget;
  private final List<Write> writes = new ArrayList<>(0);
  private VolumeSettings settings;

  private long tickets;

  /** A stat with an earlier ticket may show a state from before the last one known. */
  private long barrier;

  /** The latest ticket of a fresh stat that showed {@link #seen}. */
  private long confirmedUpTo;

  private int epoch;

  /** The volume's attributes, or null if nothing is known. */
  private @Nullable Version seen;

  private FileId baseId = new FileId(0, 0);
  private long digest;
  private long size;
  private long settledAtNanos;

  /** It is old enough for a client with another clock to have taken it for settled. */
  private boolean maybeShared;

  private @Nullable WrittenPages written;

  /** No stat has yet shown the latest own write. */
  private boolean unobserved;

  /** This client counts as the file's only writer, until {@link #endTurn}. */
  private boolean writing;

  private long observedAtNanos;

  /** What the file was before the own write that ended what was known of it. */
  private @Nullable Version overwritten;

  private boolean changedHere;

  /** The budget bounds the memory for the private ids of all files together. */
  FileVersion(FileSystemTraits traits, VolumeSettings settings, Semaphore budget) {
    this.traits = traits;
    this.settings = settings;
    this.budget = budget;
  }

  /** It asks under its lock, so that a slow thread cannot bring an old revision back. */
  synchronized void useSettings(Supplier<VolumeSettings> source) {
    var next = source.get();
    if (!next.equals(settings)) {
      settings = next;
      overwritten = null;
      forget();
    }
  }

  /** Take one just before a stat, and just after a fill. */
  synchronized long ticket() {
    return ++tickets;
  }

  /** Takes in a stat's result. Its attributes may be as young as the moment when it ended. */
  synchronized void observe(long ticket, Version stat, boolean fresh, ClockReading ended) {
    boolean current = fresh && ticket > barrier && writes.isEmpty();
    if (unobserved) {
      if (current) {
        observeOwnWrite(ticket, stat, ended);
      }
    } else if (stat.equals(seen)) {
      confirmedUpTo = fresh ? Math.max(confirmedUpTo, ticket) : confirmedUpTo;
    } else if (current) {
      changedHere &= seen == null;
      startEpoch(ticket, stat, ended);
    } else if (seen != null) {
      changedHere = false;
      forget();
    }
  }

  /**
   * Takes in attributes that the user has agreed to go by, though they may be old. They choose the
   * pages that are read, but confirm no fill.
   */
  synchronized void assume(long ticket, Version stat, ClockReading now) {
    if (ticket > barrier && writes.isEmpty() && !unobserved && !stat.equals(seen)) {
      changedHere &= seen == null;
      startEpoch(/* ticket= */ 0, stat, now);
    }
  }

  /** Null while the file must be read from the volume. */
  synchronized @Nullable PageIds idsOf(long offset, long length, long nowNanos) {
    boolean settled = isSettled(nowNanos);
    if (!settled && !(maybeShared && isCacheable())) {
      return null;
    }
    long firstPage = offset / PAGE_BYTES;
    if (written == null) {
      return new PageIds(epoch, size, baseId, firstPage, List.of(), settled);
    }
    var ids = new ArrayList<FileId>();
    for (long page = firstPage; page < pages(offset + Math.max(1, length)); page++) {
      ids.add(idOf(page));
    }
    return new PageIds(epoch, size, baseId, firstPage, ids, settled);
  }

  /** As {@link #idsOf}, but also null if the volume may already show an own write there. */
  synchronized @Nullable PageIds idsToRead(Extent wanted, long nowNanos) {
    for (var write : writes) {
      if (write.reach.overlaps(wanted) || Math.min(write.reach.end(), wanted.end()) > size) {
        return null;
      }
    }
    return idsOf(wanted.start(), wanted.length(), nowNanos);
  }

  /** Judges a fill of this extent, which began after {@code ids} were given out. */
  synchronized Verdict judge(PageIds ids, Extent filled, long ticket) {
    if (!ids.settled()
        || ids.epoch() != epoch
        || writes.stream().anyMatch(write -> write.reach.overlaps(filled))) {
      return Verdict.CHANGED;
    }
    for (long page = filled.start() / PAGE_BYTES; page < pages(filled.end()); page++) {
      if (!ids.of(page).equals(idOf(page))) {
        return Verdict.CHANGED;
      }
    }
    return unobserved || confirmedUpTo > ticket ? Verdict.UNCHANGED : Verdict.NEEDS_STAT;
  }

  /** Whether the file must be looked at first, lest another's earlier write pass for this one. */
  synchronized boolean needsStatBeforeWrite() {
    return keepsOwnWrites() && !unobserved;
  }

  /** Call it before a write that can alter no byte outside {@code reach}. */
  synchronized Write beginWrite(Extent reach) {
    return begin(reach, Role.WRITER);
  }

  /** Its reach starts where its bytes will. */
  synchronized Write beginAppend() {
    return begin(new Extent(size, Long.MAX_VALUE), Role.WRITER);
  }

  /** Call it before any other change to the bytes, the size or the attributes. */
  synchronized Write beginChange(boolean byWriter) {
    return begin(Extent.ALL, byWriter ? Role.WRITER : writing ? Role.IN_TURN : Role.OUT_OF_TURN);
  }

  /**
   * Ends a write that put new bytes in the extent, and left the file at least that long. Null if
   * the cache cannot be told what those pages now hold.
   */
  synchronized @Nullable Rewrite endWrite(Write write, Extent extent, long nowNanos) {
    if (!end(write)) {
      return null;
    }
    writing = true;
    var before = idsOf(extent.start(), extent.length(), nowNanos);
    rewrite(extent, extent.length() == 0 ? size : Math.max(size, extent.end()), nowNanos);
    var after = idsOf(extent.start(), extent.length(), nowNanos);
    return before == null || after == null ? null : new Rewrite(before, after);
  }

  /**
   * Ends a change, after which a fresh stat showed this. No later stat may stand in for that one:
   * it could show another's write too.
   */
  synchronized void endChange(Write write, Extent extent, Version after, ClockReading ended) {
    if (!end(write)) {
      return;
    }
    if (write.role == Role.OUT_OF_TURN
        && (after.size() != size || after.mtimeNanos() != requireNonNull(seen).mtimeNanos())) {
      forget();
      return;
    }
    writing |= write.role == Role.WRITER;
    rewrite(extent, after.size(), ended.monotonicNanos());
    observeOwnWrite(write.ticket, after, ended);
  }

  /** Ends a change whose outcome is unknown. */
  synchronized void abandon(Write write) {
    writes.remove(write);
    forget();
  }

  /** Whether the rule is following this write, and so needs to hear its outcome. */
  synchronized boolean isFollowing(Write write) {
    return seen != null && write.epoch == epoch;
  }

  synchronized boolean hasUnobservedWrites() {
    return unobserved;
  }

  synchronized boolean hasOwnPages() {
    return written != null;
  }

  synchronized boolean isWriting() {
    return writing;
  }

  /**
   * Call it, after a fresh stat, before a close or an unlock lets another writer in. Returns how
   * long to keep that writer waiting: a write in the same tick as our last would not show.
   */
  synchronized long endTurn(long nowNanos) {
    if (writes.stream().anyMatch(write -> write.role == Role.IN_TURN)) {
      // That change outlasts the turn, so its stat may show the next writer's work.
      forget();
    }
    if (unobserved) {
      // Another thread has written since that stat, and its own close is still to come.
      return 0;
    }
    writing = false;
    long rest = restOfTick(nowNanos);
    if (rest > 0 && size < WORTH_A_TICK_BYTES) {
      forget();
      return 0;
    }
    return rest;
  }

  /** The id under which others will look for what was written here. Null if nothing is to offer. */
  synchronized @Nullable FileId idToOffer(long nowNanos) {
    // Any close ends the turn, so a writer may be left whose next write would keep these times.
    boolean quiet = !writing && !unobserved && restOfTick(nowNanos) == 0;
    return written != null && quiet && isSettled(nowNanos)
        ? requireNonNull(seen).sharedId(settings)
        : null;
  }

  /** The ids of a page that is to be offered under {@code id}. Null if that is out of date. */
  synchronized @Nullable PageIds idsToOffer(FileId id, long offset, long nowNanos) {
    return id.equals(idToOffer(nowNanos)) ? idsOf(offset, 1, nowNanos) : null;
  }

  /** Goes over to an id that all of the file has been offered under, unless it is out of date. */
  synchronized void adopt(FileId id, long nowNanos) {
    if (id.equals(idToOffer(nowNanos))) {
      dropOwnPages();
      baseId = id;
    }
  }

  /** Nothing is cached until a fresh stat that begins after this. */
  synchronized void forget() {
    dropOwnPages();
    seen = null;
    unobserved = false;
    writing = false;
    barrier = ticket();
    epoch++;
  }

  synchronized boolean isKnown() {
    return seen != null;
  }

  synchronized boolean isSettled(long nowNanos) {
    return isCacheable() && nowNanos - settledAtNanos >= 0;
  }

  synchronized CacheValidator validator(long nowNanos) {
    return new CacheValidator(epoch, isSettled(nowNanos) ? digest : 0);
  }

  synchronized MissCause whyUncached() {
    if (traits.isUnversioned(settings)) {
      return MissCause.UNVERSIONED;
    }
    return changedHere && !traits.kind().isBucket() ? MissCause.WRITTEN : MissCause.CHANGING;
  }

  /** Whether a new instance would know less. */
  synchronized boolean isWorthKeeping(long nowNanos) {
    return written != null
        || !isSettled(nowNanos)
        || !traits.kind().isLocal()
        || digest != digestOf(baseId);
  }

  /** As of the last stat or own write. */
  synchronized long size() {
    return size;
  }

  private Write begin(Extent reach, Role role) {
    if (!keepsOwnWrites() || seen == null) {
      overwritten = seen == null ? overwritten : seen;
      forget();
    }
    changedHere = !keepsOwnWrites();
    var write = new Write(reach, role, epoch, ticket());
    for (var other : writes) {
      if (other.reach.overlaps(reach)) {
        other.overlapped = true;
        write.overlapped = true;
      }
    }
    writes.add(write);
    unobserved |= seen != null && role != Role.OUT_OF_TURN;
    return write;
  }

  /** For how long a write could still get the times of the last own one. */
  private long restOfTick(long nowNanos) {
    return written == null || traits.fineTimes()
        ? 0
        : Math.max(0, observedAtNanos + TICK.toNanos() - nowNanos);
  }

  private boolean keepsOwnWrites() {
    return settings.singleWriter() && !traits.kind().isBucket();
  }

  private boolean isCacheable() {
    // On a bucket mount a writer can put the mtime back, and with it the version of the old bytes.
    return seen != null
        && !traits.isUnversioned(settings)
        && !(traits.kind() == VolumeKind.BUCKET && seen.equals(overwritten));
  }

  private void startEpoch(long ticket, Version stat, ClockReading ended) {
    forget();
    seen = stat;
    confirmedUpTo = ticket;
    baseId = stat.sharedId(settings);
    digest = digestOf(baseId);
    size = stat.size();
    long age = ended.epochNanos() - stat.ctimeNanos();
    maybeShared = age > VolumeKind.SETTLING.toNanos();
    // An empty file has no bytes that could be out of date.
    settledAtNanos =
        ended.monotonicNanos() + (size == 0 ? 0 : traits.kind().nanosUntilSettled(age));
  }

  private void observeOwnWrite(long ticket, Version stat, ClockReading ended) {
    // A file system that keeps only whole seconds would hide the next writer for too long.
    if (stat.size() != size || stat.ctimeNanos() % SECOND_NANOS == 0) {
      startEpoch(ticket, stat, ended);
      return;
    }
    seen = stat;
    unobserved = false;
    confirmedUpTo = ticket;
    observedAtNanos = ended.monotonicNanos();
  }

  /** False if it has given up what it knew: two writes to one place may land in either order. */
  private boolean end(Write write) {
    if (!isFollowing(write) || write.overlapped) {
      abandon(write);
      return false;
    }
    writes.remove(write);
    barrier = ticket();
    return true;
  }

  private void rewrite(Extent extent, long newSize, long nowNanos) {
    if (newSize == 0) {
      startOwnPages(0);
      settledAtNanos = nowNanos;
    } else {
      // Pages beyond the old end have no ids in use: a shrink gave them new ones.
      long oldEnd = pages(size) * PAGE_BYTES;
      touch(extent.start(), Math.min(extent.end(), oldEnd));
      if (newSize != size) {
        touch(Math.min(size, newSize), oldEnd);
      }
    }
    size = newSize;
  }

  private FileId idOf(long page) {
    return written == null ? baseId : Objects.requireNonNullElse(written.idOf(page), baseId);
  }

  private void touch(long start, long end) {
    var pages = written != null ? written : startOwnPages(pages(size));
    if (start < end && !pages.touch(start / PAGE_BYTES, pages(end))) {
      startOwnPages(0);
    }
  }

  private WrittenPages startOwnPages(long basePages) {
    dropOwnPages();
    written = new WrittenPages(basePages, budget);
    return written;
  }

  private void dropOwnPages() {
    if (written != null) {
      written.release();
      written = null;
    }
  }

  private static long digestOf(FileId id) {
    return id.low() | 1;
  }

  private static long pages(long bytes) {
    return Math.ceilDiv(bytes, PAGE_BYTES);
  }
}
