package dev.memlend.client.internal.metadata;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.RecordStore;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.metadata.OwnChanges.Subject;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.protocol.VolumeKind;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Answers for one volume's names and attributes, for as long as its metadata TTL allows. Whatever
 * it lacks is asked of the volume at once, and listed in the background for the next time.
 *
 * <p>All of it is kept apart for each user, and was read from the volume as that user. A path is
 * followed one folder at a time, so a user gets only what lies beneath folders that it may search.
 * Thread-safe.
 */
public final class MetadataCache implements AutoCloseable {
  private static final Duration LONGEST_WAIT_AT_CLOSE = Duration.ofSeconds(3);

  /**
   * What the caches of one process work with.
   *
   * @param heldAbove how long a cache above this one, such as the kernel's, keeps an answer
   */
  public record Resources(
      RecordStore records, MetadataMemory memory, ListingRuntime runtime, Duration heldAbove) {
    public Resources(RecordStore records, Duration heldAbove) {
      this(records, new MetadataMemory(), ListingRuntime.ofThreads(), heldAbove);
    }

    /** The same memory and threads, for another claim. */
    public Resources withRecords(RecordStore others) {
      return new Resources(others, memory, runtime, heldAbove);
    }
  }

  public final OwnChanges changes;
  public final Answers answers;
  public final DeferredOpens deferredOpens = new DeferredOpens();
  public final OpenVersions openVersions = new OpenVersions();
  private final Freshness freshness;
  private final Listings listings;
  private final Found top;
  private final boolean suitsVolume;
  private final LongAdder hits = new LongAdder();
  private final LongAdder misses = new LongAdder();

  /** The attributes are those of the volume's top folder. */
  public MetadataCache(
      Supplier<VolumeSettings> settings, Stat topStat, VolumeKind kind, Resources resources) {
    var clock = resources.runtime.clock();
    freshness = new Freshness(settings, topStat, resources.heldAbove, clock);
    changes = new OwnChanges(clock);
    answers = new Answers(freshness, changes, resources.memory, resources.records);
    listings = new Listings(resources, topStat.identity().device(), kind, freshness, changes);
    top = new Found(Name.DOT, topStat.identity().inode(), topStat, Name.EMPTY, null);
    // A bucket mount may renumber its files at any time, and has a metadata cache of its own.
    suitsVolume = !kind.isBucket();
  }

  public boolean isEnabled() {
    return suitsVolume && freshness.isEnabled();
  }

  /** Where paths start. Only if it has a reading are its attributes worth anything. */
  public Found top() {
    var listing = listings.ofTop();
    var dot = listing == null ? null : named(Name.DOT, listing.candidatesFor(Name.DOT));
    var stat = dot == null ? null : dot.stat();
    return listing == null || stat == null
        ? top
        : new Found(Name.DOT, top.inode(), stat, Name.EMPTY, listing.reading());
  }

  /** Null if the path leaves the volume's own file system, or crosses what is no folder. */
  public @Nullable Found find(VolumeTree tree, Found start, Name path) throws ErrnoException {
    var found = start;
    String names = path.latin1();
    for (int from = 0, to; from < names.length(); from = to + 1) {
      int slash = names.indexOf('/', from);
      to = slash < 0 ? names.length() : slash;
      var name = new Name(names.substring(from, to));
      if (!found.stat().isDirectory()) {
        return null;
      }
      found = name.equals(Name.DOT) ? found : lookUp(tree, found, name, /* isLast= */ slash < 0);
      if (found.stat().identity().device() != top.stat().identity().device()) {
        return null;
      }
    }
    return found;
  }

  /** Whether its attributes came from a listing, and may be used now. */
  public boolean isCurrent(Found file) {
    var reading = file.reading();
    return reading != null && isCurrent(reading, file.folder(), file.name(), file.stat());
  }

  /**
   * Null if the volume must be asked. One that is there shows that the user may read the folder.
   */
  public @Nullable ListingCursor list(VolumeTree tree, Found folder) {
    var listing =
        listings.of(
            tree, folder, Subject.listingsOf(folder.inode()), Subject.namesIn(folder.inode()));
    (listing == null ? misses : hits).increment();
    return listing == null ? null : new ListingCursor(this, listing, folder);
  }

  /** What a folder's listing says of the folder itself. Empty if there is none. */
  public Name detailOf(VolumeTree tree, Found folder) {
    var listing = listings.of(tree, folder, Subject.listingsOf(folder.inode()));
    var dot = listing == null ? null : named(Name.DOT, listing.candidatesFor(Name.DOT));
    return dot == null ? Name.EMPTY : dot.detail();
  }

  /** Call it when the volume has shown that the name leads elsewhere, or the file has changed. */
  public void outdated(VolumeTree tree, Found file) {
    changes.note(Subject.attributesOf(file.inode()));
    changes.note(Subject.name(file.folder(), file.name()));
    changes.note(Subject.namesIn(file.folder()));
    listings.renew(tree, file.folderPath(), file.folder());
  }

  public void publishMetrics(MeterRegistry registry, String volumeName) {
    Map.of("cache", hits, "volume", misses)
        .forEach(
            (source, count) ->
                FunctionCounter.builder("memlend.metadata.lookups", count, LongAdder::sum)
                    .description("Names looked up and folders opened under a metadata TTL")
                    .tags("volume", volumeName, "source", source)
                    .register(registry));
    Gauge.builder("memlend.metadata.listings.pending", listings.queue, ListingQueue::size)
        .description("Folders that are being listed for the cache, or wait to be")
        .tag("volume", volumeName)
        .register(registry);
  }

  /** Spends a few seconds at most on the folders that are being listed. */
  @Override
  public void close() {
    listings.queue.awaitEmpty(new WaitBudget(LONGEST_WAIT_AT_CLOSE));
    listings.stop();
  }

  boolean isCurrent(Reading reading, long folder, Name name, @Nullable Stat stat) {
    return stat != null
        && freshness.allows(reading)
        && openVersions.agreeWith(stat)
        && changes.areShownBy(
            reading,
            Subject.listingsOf(folder),
            Subject.name(folder, name),
            Subject.attributesOf(stat.identity().inode()));
  }

  boolean hasCurrentNames(Listing listing, Found folder) {
    return freshness.allows(listing.reading())
        && changes.areShownBy(
            listing.reading(), Subject.listingsOf(folder.inode()), Subject.namesIn(folder.inode()));
  }

  /** A folder that is only passed through needs to be the right one, but no current attributes. */
  private Found lookUp(VolumeTree tree, Found folder, Name name, boolean isLast)
      throws ErrnoException {
    var listing = listings.of(tree, folder, Subject.listingsOf(folder.inode()));
    if (listing != null
        && changes.areShownBy(listing.reading(), Subject.name(folder.inode(), name))) {
      var candidates = listing.candidatesFor(name);
      if (candidates == null) {
        listings.renew(tree, folder.path(), folder.inode());
      } else if (candidates.isEmpty() && Listing.showsAbsenceOf(name)) {
        hits.increment();
        throw new ErrnoException(Errno.ENOENT);
      }
      var entry = named(name, candidates);
      var stat = entry == null ? null : entry.stat();
      if (entry != null
          && stat != null
          && (!isLast || isCurrent(listing.reading(), folder.inode(), name, stat))) {
        hits.add(isLast ? 1 : 0);
        return new Found(
            folder.pathOf(name), folder.inode(), stat, entry.detail(), listing.reading());
      }
    }
    misses.add(isLast ? 1 : 0);
    var asked = tree.stat(folder.pathOf(name));
    return new Found(
        folder.pathOf(name), folder.inode(), requireNonNull(asked.stat()), asked.detail(), null);
  }

  private static @Nullable Entry named(Name name, @Nullable List<Entry> candidates) {
    for (int i = 0; candidates != null && i < candidates.size(); i++) {
      if (candidates.get(i).name().equals(name)) {
        return candidates.get(i);
      }
    }
    return null;
  }
}
