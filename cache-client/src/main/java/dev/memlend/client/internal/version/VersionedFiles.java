package dev.memlend.client.internal.version;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.latency.VolumeLatency;
import dev.memlend.client.internal.prefetch.FilePrefetcher;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What the files of one volume share. Thread-safe. */
public final class VersionedFiles {
  private static final Logger LOG = LoggerFactory.getLogger(VersionedFiles.class);

  /** Some 5 MiB of heap, for 64 GiB of files that have been written all over. */
  private static final int WRITTEN_CHUNKS = 16_384;

  /** Each trial of a bucket would be a request that its owner pays for. */
  private static final Duration QUICKEST_BUCKET = Duration.ofMillis(20);

  final PageCache cache;
  final Supplier<VolumeSettings> settings;
  final long recheckNanos;
  final RecentWrites recentWrites;
  final VolumeLatency latency = new VolumeLatency();
  final FilePrefetcher prefetcher;
  private final AtomicBoolean warned = new AtomicBoolean();
  private final Semaphore budget = new Semaphore(WRITTEN_CHUNKS);

  /**
   * Makes no call on the volume.
   *
   * @param settings may change at any time, and must answer without waiting
   * @param recheck how long a file that stays open is read before its attributes are compared again
   */
  public VersionedFiles(PageCache cache, Supplier<VolumeSettings> settings, Duration recheck) {
    this.cache = cache;
    this.settings = settings;
    recheckNanos = recheck.toNanos();
    recentWrites = new RecentWrites(cache);
    prefetcher = new FilePrefetcher(cache::claimBytes);
  }

  /**
   * A file of which nothing is known yet. A client that writes must have only one for each file.
   */
  public VersionedFile newFile(FileSystemTraits traits) {
    var volume = settings.get();
    if (traits.isUnversioned(volume) && !warned.getAndSet(true)) {
      LOG.warn(
          "Not caching an rclone, s3fs, gcsfuse or blobfuse mount: it has no true change time, so a"
              + " change that keeps a file's size and mtime would stay unseen. To cache it, set a"
              + " revision (spec.revision, or --revision), and change that when the data changes");
    }
    if (traits.kind().isImmutable()) {
      latency.neverBelow(QUICKEST_BUCKET);
    }
    return new VersionedFile(this, traits, new FileVersion(traits, volume, budget));
  }
}
