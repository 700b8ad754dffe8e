package dev.memlend.protocol;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.core.JsonGenerator;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * What a sidecar or mount answers at {@link #PATH} on its metrics port. Counts are since it
 * started.
 *
 * @param missedBytes the volume's part of the delivered bytes, by cause
 * @param agentBytes the remote part of the delivered bytes, by agent
 * @param fetchedBytes all that was read from the volume, readahead included
 * @param putsPending pages on their way to an agent
 * @param agentBypassedBytes the bytes missed as {@code bypassed}, by agent; empty if a document
 *     leaves it out
 * @param absences a sample of the pages that agents lacked, by {@link Absence} in lower case
 * @param savings if a document leaves it out, only the bytes that hit
 */
public record CacheStats(
    Source local,
    Source remote,
    Source volume,
    Map<String, Long> missedBytes,
    Map<String, Long> agentBytes,
    long fetchedBytes,
    long putsPending,
    long agentsUp,
    Map<String, Long> agentBypassedBytes,
    Long listingsPending,
    Map<String, Long> absences,
    Savings savings) {
  public static final String PATH = "/stats";

  /**
   * In a pod where a volume names its own claim, every meter has this label: that volume's name, or
   * empty for the cache of the others. As a query, it takes those to add up, separated by commas.
   */
  public static final String CACHE_LABEL = "cache";

  /**
   * Bytes delivered from one source, and the number and total time of the reads whose slowest
   * source it was.
   */
  public record Source(long bytes, long reads, double seconds) {
    public Source {
      List.of(bytes, reads, seconds).forEach(CacheStats::checkCount);
    }
  }

  public CacheStats {
    requireNonNull(local, "local");
    requireNonNull(remote, "remote");
    requireNonNull(volume, "volume");
    missedBytes = Map.copyOf(missedBytes);
    agentBytes = Map.copyOf(agentBytes);
    missedBytes.values().forEach(CacheStats::checkCount);
    agentBytes.values().forEach(CacheStats::checkCount);
    // Older sidecars do not send it.
    listingsPending = requireNonNullElse(listingsPending, 0L);
    List.of(fetchedBytes, putsPending, agentsUp, listingsPending).forEach(CacheStats::checkCount);
    agentBypassedBytes = Map.copyOf(requireNonNullElse(agentBypassedBytes, Map.of()));
    agentBypassedBytes.values().forEach(CacheStats::checkCount);
    absences = Map.copyOf(requireNonNullElse(absences, Map.of()));
    absences.values().forEach(CacheStats::checkCount);
    savings = requireNonNullElse(savings, new Savings(0, 0, local.bytes + remote.bytes));
  }

  /** With only what a 0.2.0 sidecar counts. */
  public CacheStats(
      Source local,
      Source remote,
      Source volume,
      Map<String, Long> missedBytes,
      Map<String, Long> agentBytes,
      long fetchedBytes,
      long putsPending,
      long agentsUp) {
    this(
        local,
        remote,
        volume,
        missedBytes,
        agentBytes,
        fetchedBytes,
        putsPending,
        agentsUp,
        Map.of(),
        0L,
        Map.of(),
        new Savings(0, 0, local.bytes + remote.bytes));
  }

  public long missed(String cause) {
    return missedBytes.getOrDefault(cause, 0L);
  }

  public static CacheStats fromJson(byte[] json) throws MalformedException {
    return Json.read(json, CacheStats.class);
  }

  /** Without data binding, which a sidecar does not load; see {@link JsonFields}. */
  public byte[] toJson() throws IOException {
    var bytes = new ByteArrayOutputStream();
    try (var out = JsonFields.FACTORY.createGenerator(bytes)) {
      out.writeStartObject();
      write(out, "local", local);
      write(out, "remote", remote);
      write(out, "volume", volume);
      write(out, "missedBytes", missedBytes);
      write(out, "agentBytes", agentBytes);
      write(out, "agentBypassedBytes", agentBypassedBytes);
      write(out, "absences", absences);
      write(
          out,
          "savings",
          Map.of("seconds", savings.seconds(), "calls", savings.calls(), "bytes", savings.bytes()));
      out.writeNumberField("fetchedBytes", fetchedBytes);
      out.writeNumberField("putsPending", putsPending);
      out.writeNumberField("agentsUp", agentsUp);
      out.writeNumberField("listingsPending", listingsPending);
      out.writeEndObject();
    }
    return bytes.toByteArray();
  }

  private static void write(JsonGenerator out, String name, Source source) throws IOException {
    write(
        out, name, Map.of("bytes", source.bytes, "reads", source.reads, "seconds", source.seconds));
  }

  private static void write(JsonGenerator out, String name, Map<String, ? extends Number> values)
      throws IOException {
    out.writeObjectFieldStart(name);
    for (var value : new TreeMap<>(values).entrySet()) {
      out.writeObjectField(value.getKey(), value.getValue());
    }
    out.writeEndObject();
  }

  /** A pod can answer what it likes. Beyond this bound, sums over pods could overflow. */
  private static void checkCount(Number count) {
    if (!(count.doubleValue() >= 0 && count.doubleValue() <= 1e16)) {
      throw new IllegalArgumentException(count + " is not a count");
    }
  }
}
