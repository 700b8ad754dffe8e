package dev.memlend.operator.insight.scrape;

import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.Endpoint;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.HttpURLConnection;
import java.net.Proxy;
import java.net.URI;
import java.time.Duration;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** Gets a document from a pod, which may be anybody's: so it is bounded in time and size. */
@FunctionalInterface
public interface Fetcher {
  int MAX_REPORT_BYTES = 512 << 10;

  /** Throws {@link FileNotFoundException} if the server has no such path. */
  byte[] get(Endpoint address, String path) throws IOException;

  default CacheStats cacheStats(Endpoint sidecar) throws IOException {
    return cacheStats(sidecar, CacheStats.PATH);
  }

  default CacheStats cacheStats(Endpoint sidecar, String path) throws IOException {
    try {
      return CacheStats.fromJson(get(sidecar, path));
    } catch (FileNotFoundException _) {
      return LegacyMetrics.parse(get(sidecar, "/metrics"));
    }
  }

  /** Allows each request that long in all, and a third of it to connect. */
  static Fetcher overHttp(Duration timeout, int maxBytes) {
    return (address, path) -> {
      var page = URI.create("http://" + address + path);
      // Only on a virtual thread does an interrupt close the socket.
      var request = new FutureTask<>(() -> read(page, timeout.dividedBy(3), maxBytes));
      Thread.startVirtualThread(request);
      try {
        return request.get(timeout.toMillis(), TimeUnit.MILLISECONDS);
      } catch (ExecutionException e) {
        throw e.getCause() instanceof IOException cause ? cause : new IOException(e);
      } catch (TimeoutException e) {
        throw new IOException("no whole answer from " + page + " in time", e);
      } catch (InterruptedException _) {
        Thread.currentThread().interrupt();
        throw new InterruptedIOException();
      } finally {
        request.cancel(true);
      }
    };
  }

  private static byte[] read(URI page, Duration connectTimeout, int maxBytes) throws IOException {
    var call = (HttpURLConnection) page.toURL().openConnection(Proxy.NO_PROXY);
    call.setConnectTimeout((int) connectTimeout.toMillis());
    call.setInstanceFollowRedirects(false);
    call.setRequestProperty("Connection", "close");
    try (var body = call.getInputStream()) {
      byte[] bytes = body.readNBytes(maxBytes + 1);
      if (call.getResponseCode() != HttpURLConnection.HTTP_OK || bytes.length > maxBytes) {
        throw new IOException("not a whole page of at most " + maxBytes + " bytes");
      }
      return bytes;
    } finally {
      call.disconnect();
    }
  }
}
