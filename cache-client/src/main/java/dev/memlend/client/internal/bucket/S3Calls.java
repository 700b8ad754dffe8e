package dev.memlend.client.internal.bucket;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import dev.memlend.linux.Errno;
import dev.memlend.linux.Name;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.lang.foreign.MemorySegment;
import java.net.HttpURLConnection;
import java.time.Instant;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeParseException;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import software.amazon.awssdk.http.SdkHttpMethod;
import software.amazon.awssdk.http.SdkHttpRequest;
import software.amazon.awssdk.http.SdkHttpResponse;

/**
 * The three calls of S3 that reading takes. Each is retried, and its reply checked. Thread-safe.
 */
final class S3Calls {
  private static final int STEP_BYTES = 64 * 1024;

  private final S3Client client;
  private final Retries retries;

  S3Calls(S3Client client, Retries retries) {
    this.client = client;
    this.retries = retries;
  }

  KeyPage list(Name prefix, @Nullable String token, int maxKeys) throws S3Exception {
    UnaryOperator<SdkHttpRequest.Builder> query =
        request -> {
          request
              .putRawQueryParameter("list-type", "2")
              .putRawQueryParameter("delimiter", "/")
              .putRawQueryParameter("encoding-type", "url")
              .putRawQueryParameter("max-keys", Integer.toString(maxKeys));
          if (prefix.length() > 0) {
            request.putRawQueryParameter("prefix", prefix.toString());
          }
          return token == null
              ? request
              : request.putRawQueryParameter("continuation-token", token);
        };
    var page =
        retries.run(
            _ ->
                client.send(SdkHttpMethod.GET, Name.EMPTY, query, (_, body) -> KeyPage.read(body)));
    if (token != null && token.equals(page.nextToken())) {
      throw S3Exception.malformed("its listing does not advance");
    }
    return page;
  }

  ObjectInfo head(Name key) throws S3Exception {
    return retries.run(
        _ ->
            client.send(
                SdkHttpMethod.HEAD, key, request -> request, (head, _) -> infoOf(key, head)));
  }

  /**
   * Fills the buffer, which must lie within the object. ESTALE if that is no longer this version.
   */
  void get(Name key, String etag, long size, long offset, MemorySegment into) throws S3Exception {
    var download = new Download(etag, size, offset, into);
    retries.run(
        deadline ->
            client.send(
                SdkHttpMethod.GET,
                key,
                request ->
                    request
                        .putHeader("If-Match", '"' + etag + '"')
                        .putHeader("Range", "bytes=" + download.range()),
                (head, body) -> download.take(head, body, deadline)));
  }

  private static ObjectInfo infoOf(Name key, SdkHttpResponse head) throws S3Exception {
    try {
      return new ObjectInfo(
          key,
          Long.parseUnsignedLong(header(head, "Content-Length")),
          ObjectInfo.bareEtag(header(head, "ETag")),
          DateTimeFormatter.RFC_1123_DATE_TIME
              .parse(header(head, "Last-Modified"), Instant::from)
              .getEpochSecond());
    } catch (NumberFormatException | DateTimeParseException _) {
      throw S3Exception.malformed("an object has no size or time");
    }
  }

  private static String header(SdkHttpResponse head, String name) {
    return head.firstMatchingHeader(name).orElse("");
  }

  /** One read. After a cut, it asks only for the rest. */
  private static final class Download {
    private final String etag;
    private final long size;
    private final long offset;
    private final MemorySegment into;
    private long done;

    Download(String etag, long size, long offset, MemorySegment into) {
      this.etag = etag;
      this.size = size;
      this.offset = offset;
      this.into = into;
    }

    String range() {
      return (offset + done) + "-" + (offset + into.byteSize() - 1);
    }

    long take(SdkHttpResponse head, InputStream body, long deadlineNanos) throws IOException {
      check(head);
      byte[] step = new byte[(int) Math.min(STEP_BYTES, into.byteSize())];
      long from = done;
      while (done < into.byteSize()) {
        int count = body.read(step, 0, (int) Math.min(step.length, into.byteSize() - done));
        if (count < 0 || System.nanoTime() - deadlineNanos > 0) {
          throw new EOFException("the reply ended early, or took too long");
        }
        MemorySegment.copy(step, 0, into, JAVA_BYTE, done, count);
        done += count;
      }
      // Should the connection fail even now, the next attempt must have something to ask for.
      done = from;
      return into.byteSize();
    }

    /** Some servers ignore {@code If-Match} or {@code Range}. */
    private void check(SdkHttpResponse head) throws S3Exception {
      if (!ObjectInfo.bareEtag(header(head, "ETag")).equals(etag)) {
        throw new S3Exception("the object has been replaced", Errno.ESTALE, false);
      }
      boolean isPart = head.statusCode() == HttpURLConnection.HTTP_PARTIAL;
      long length = isPart ? into.byteSize() - done : size;
      String stated = header(head, "Content-Length");
      if (!(isPart
              ? header(head, "Content-Range").equals("bytes " + range() + "/" + size)
              : offset + done == 0)
          || !(stated.equals(Long.toString(length)) || (isPart && stated.isEmpty()))) {
        throw S3Exception.malformed("it has another range than was asked for");
      }
    }
  }
}
