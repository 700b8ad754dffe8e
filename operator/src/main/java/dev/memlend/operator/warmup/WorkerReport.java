package dev.memlend.operator.warmup;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * What one pod of a warm-up says of its shard: as JSON on {@link #PORT} while it runs, and as its
 * termination message.
 *
 * @param failure for {@link Stage#FAILED}, one CamelCase word
 */
@JsonIgnoreProperties(ignoreUnknown = true)
public record WorkerReport(
    Stage stage,
    long totalBytes,
    long readBytes,
    @Nullable String failure,
    @Nullable String message) {
  public static final int PORT = 9742;

  /** The exit code of a pod whose failure a retry would not fix. */
  public static final int PERMANENT_FAILURE = 4;

  /** Kubelet cuts a termination message here. */
  static final int MAX_BYTES = 4096;

  private static final long MAX_COUNT = 1L << 50;
  private static final int MAX_MESSAGE_CHARS = 600;
  private static final ObjectMapper JSON = new ObjectMapper();

  /** In order. */
  public enum Stage {
    LISTING,
    READING,
    CHECKING,
    WARM,
    FAILED
  }

  public WorkerReport {
    requireNonNull(stage, "stage");
    totalBytes = Math.clamp(totalBytes, 0, MAX_COUNT);
    readBytes = Math.clamp(readBytes, 0, totalBytes);
    if (failure != null && !failure.matches("[A-Z][A-Za-z]{1,40}")) {
      throw new IllegalArgumentException("a failure must be one word");
    }
    if (message != null) {
      message =
          message
              .substring(0, Math.min(message.length(), MAX_MESSAGE_CHARS))
              .replaceAll("\\p{Cc}", "?");
    }
  }

  /** Empty for anything else, such as the end of a log. */
  static Optional<WorkerReport> parse(@Nullable String json) {
    try {
      return json == null
          ? Optional.empty()
          : Optional.ofNullable(JSON.readValue(json, WorkerReport.class));
    } catch (IOException _) {
      return Optional.empty();
    }
  }

  public byte[] toJson() throws IOException {
    return JSON.writeValueAsBytes(this);
  }
}
