package dev.memlend.files;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.PageCache;
import dev.memlend.client.StandaloneClaim;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.protocol.BucketAddress;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.KeyFileFormat;
import dev.memlend.protocol.MetadataTtl;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.SigningKey;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.composite.CompositeMeterRegistry;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A folder on a slow volume, whose files are read through the cache.
 *
 * {@snippet :
 * try (var volume = CachedVolume.builder(origin, "datasets", List.of("10.0.1.7:7740")).open()) {
 *   byte[] bytes = Files.readAllBytes(volume.root().resolve("train/0001.bin"));
 * }
 * }
 *
 * <p>A read returns what the volume held when the file was opened or last locked, or something
 * newer. Every failure of the cache is a miss. Writes, and all else but reads, go straight to the
 * volume. Thread-safe.
 */
public final class CachedVolume implements Closeable {
  private final CachedFileSystem fileSystem;

  private CachedVolume(CachedFileSystem fileSystem) {
    this.fileSystem = fileSystem;
  }

  /**
   * Starts with the three settings that have no default.
   *
   * @param origin the folder on the slow volume
   * @param name the same for all mounts and programs that are to share this volume's pages, and for
   *     no other volume
   * @param agents each agent's {@code HOST:PORT}, spelt as the others spell it
   * @return a builder with the defaults of {@code memlend mount}
   * @throws IllegalArgumentException if the name is blank, or an agent is malformed or none is
   *     given
   */
  public static Builder builder(Path origin, String name, List<String> agents) {
    return new Builder(origin, name, agents);
  }

  /**
   * Starts with a bucket as the origin. It is read-only, and its prefix is the path {@code /}.
   * Credentials are found as the AWS tools find them.
   *
   * @param source {@code s3://BUCKET/PREFIX}
   * @param name as for a folder
   * @param agents as for a folder
   * @return a builder with the defaults of {@code memlend mount}
   * @throws IllegalArgumentException if any of the three is malformed
   */
  public static Builder bucketBuilder(String source, String name, List<String> agents) {
    var builder = new Builder(Path.of("/"), name, agents);
    builder.bucket = BucketAddress.parse(source, null, null, /* anonymous= */ false);
    return builder;
  }

  /** {@return the origin, as a path whose files are read through the cache} */
  public Path root() {
    return fileSystem.wrap(fileSystem.origin.folder());
  }

  /**
   * Spends a few seconds at most on handing the agents the pages that they lack, and frees the
   * cache. Paths then no longer work; channels that are still open go on, from the volume.
   */
  @Override
  public void close() {
    fileSystem.close();
  }

  /**
   * The settings of a {@link CachedVolume}. They mean what the flags of {@code memlend mount} do.
   */
  public static final class Builder {
    private final Path origin;
    private final String name;
    private final List<Endpoint> agents;
    private Path keyFile = KeyFileFormat.perUserFile();
    private long localCacheBytes = 64 << 20;
    private Placement.Mode mode = Placement.Mode.SHARED;
    private Placement.Admission admission = Placement.Admission.ALWAYS;
    private Placement.Bypass bypass = Placement.Bypass.AUTO;
    private boolean encryption = true;
    private String revision = "";
    private @Nullable BucketAddress bucket;
    private MetadataTtl metadataTtl = MetadataTtl.NONE;
    private MeterRegistry registry = new CompositeMeterRegistry();

    private Builder(Path origin, String name, List<String> agents) {
      this.origin = requireNonNull(origin, "origin");
      this.name = name;
      this.agents = agents.stream().map(Endpoint::parse).toList();
      if (name.isBlank()) {
        throw new IllegalArgumentException("the volume's name is blank");
      }
      if (agents.isEmpty() || this.agents.stream().anyMatch(agent -> agent.port() == 0)) {
        throw new IllegalArgumentException(
            "give one or more agents, each with the port that it printed; got " + agents);
      }
    }

    /**
     * Names the file with the agents' secret.
     *
     * @param file by default the user's own key, which an agent without {@code --key-file} makes
     * @return this builder
     */
    public Builder keyFile(Path file) {
      keyFile = requireNonNull(file, "file");
      return this;
    }

    /**
     * Sizes the tier of pages in this process, which is outside the Java heap.
     *
     * @param bytes 64 MiB by default; 0 turns the tier off
     * @return this builder
     */
    public Builder localCacheBytes(long bytes) {
      localCacheBytes = bytes;
      return this;
    }

    /**
     * Says when a page goes to its agent.
     *
     * @param mode by default {@code SHARED}: as soon as it is read
     * @return this builder
     */
    public Builder mode(Placement.Mode mode) {
      this.mode = requireNonNull(mode, "mode");
      return this;
    }

    /**
     * Says which pages the agents keep.
     *
     * @param admission by default {@code ALWAYS}
     * @return this builder
     */
    public Builder admission(Placement.Admission admission) {
      this.admission = requireNonNull(admission, "admission");
      return this;
    }

    /**
     * Says whether pages are read from the origin while their agent is clearly slower than it.
     *
     * @param bypass by default {@code AUTO}; {@code NEVER} spares a metered or fragile origin
     * @return this builder
     */
    public Builder bypass(Placement.Bypass bypass) {
      this.bypass = requireNonNull(bypass, "bypass");
      return this;
    }

    /**
     * Says whether pages are encrypted, or only carry a checksum.
     *
     * @param encryption true by default; only clients that agree on it share pages
     * @return this builder
     */
    public Builder encryption(boolean encryption) {
      this.encryption = encryption;
      return this;
    }

    /**
     * Names the state of the volume's data. It is part of every page's key, so a new one starts
     * cold. An rclone, s3fs, gcsfuse or blobfuse mount is cached only with a revision.
     *
     * @param revision any text; by default empty, which is none
     * @return this builder
     */
    public Builder revision(String revision) {
      this.revision = requireNonNull(revision, "revision");
      return this;
    }

    /**
     * Lets others' changes take so long to show. Programs and mounts of one user then share names
     * and attributes through the agents, and open a file on the volume only if they miss its pages.
     *
     * @param ttl a duration such as {@code 1h30m}, or {@code Forever}; by default {@code 0s}
     * @return this builder
     * @throws IllegalArgumentException if it is neither
     */
    public Builder metadataTtl(String ttl) {
      metadataTtl = MetadataTtl.parse(ttl);
      return this;
    }

    /**
     * Names a bucket's server.
     *
     * @param url by default that in {@code AWS_ENDPOINT_URL}, or else Amazon's
     * @return this builder
     * @throws IllegalStateException if the origin is no bucket
     */
    public Builder endpoint(String url) {
      var old = requireBucket();
      bucket =
          new BucketAddress(
              old.bucket(),
              old.prefix(),
              BucketAddress.parseEndpoint(url),
              old.region(),
              old.anonymous());
      return this;
    }

    /**
     * Names a bucket's region.
     *
     * @param name by default it is found out
     * @return this builder
     * @throws IllegalStateException if the origin is no bucket
     */
    public Builder region(String name) {
      var old = requireBucket();
      bucket =
          new BucketAddress(
              old.bucket(),
              old.prefix(),
              old.endpoint(),
              BucketAddress.checkRegion(name),
              old.anonymous());
      return this;
    }

    /**
     * Has a bucket's requests go unsigned, even where there are credentials.
     *
     * @return this builder
     * @throws IllegalStateException if the origin is no bucket
     */
    public Builder anonymous() {
      var old = requireBucket();
      bucket =
          new BucketAddress(
              old.bucket(), old.prefix(), old.endpoint(), old.region(), /* anonymous= */ true);
      return this;
    }

    private BucketAddress requireBucket() {
      if (bucket == null) {
        throw new IllegalStateException("the origin " + origin + " is no bucket");
      }
      return bucket;
    }

    /**
     * Has the cache report its {@code memlend.cache} meters.
     *
     * @param registry one that no other open volume reports to; by default there are no meters
     * @return this builder
     */
    public Builder meterRegistry(MeterRegistry registry) {
      this.registry = requireNonNull(registry, "registry");
      return this;
    }

    /**
     * Opens the volume. It does not wait for the agents, nor fail for want of them.
     *
     * @return a volume that the caller must close
     * @throws IOException if the origin is no folder or readable bucket, or the key file is
     *     unreadable or too short
     * @throws IllegalArgumentException if the local cache's size is negative
     * @throws UnsupportedOperationException on any system but Linux
     */
    public CachedVolume open() throws IOException {
      return new CachedVolume(openFileSystem(CachedFileSystemProvider.installed()));
    }

    CachedFileSystem openFileSystem(CachedFileSystemProvider provider) throws IOException {
      var folder = OriginFolder.at(origin);
      var holder = SigningKey.generate();
      var claim =
          StandaloneClaim.of(readKey(), name, agents, mode, encryption, holder.verifyingKey())
              .withAdmission(admission)
              .withBypass(bypass);
      var cache = PageCache.create(localCacheBytes, registry);
      cache.connect(claim, holder);
      var settings = new VolumeSettings(name, revision, /* singleWriter= */ false, metadataTtl);
      try {
        Origin shown =
            bucket == null
                ? new FolderOrigin(folder, cache, settings)
                : new BucketOrigin(bucket, cache, settings);
        return provider.register(new CachedFileSystem(provider, shown, cache));
      } catch (IOException | RuntimeException e) {
        cache.close();
        throw e;
      }
    }

    private Secret readKey() throws IOException {
      try (var in = Files.newInputStream(keyFile)) {
        return KeyFileFormat.parse(keyFile, in.readNBytes(KeyFileFormat.MAX_BYTES + 1));
      } catch (NoSuchFileException _) {
        throw new NoSuchFileException(
            keyFile.toString(), null, "no key file; name the agents' own");
      }
    }
  }
}
