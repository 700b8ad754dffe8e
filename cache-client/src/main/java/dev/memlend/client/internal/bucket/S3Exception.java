package dev.memlend.client.internal.bucket;

import dev.memlend.linux.Errno;
import java.io.IOException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.net.UnknownHostException;
import java.security.cert.CertificateException;
import javax.net.ssl.SSLPeerUnverifiedException;

/** A request that failed. Its message names the cause, and never a credential. */
final class S3Exception extends IOException {
  private static final long serialVersionUID = 1;

  /** What a program is told if it is not tried again. */
  final int errno;

  final boolean isTransient;

  S3Exception(String message, int errno, boolean isTransient) {
    super(message);
    this.errno = errno;
    this.isTransient = isTransient;
  }

  static S3Exception malformed(String what) {
    return new S3Exception("the endpoint's reply is not S3's: " + what, Errno.EIO, true);
  }

  /** Only the code is quoted: the rest of an error can repeat the request's key and token. */
  static S3Exception of(int status, String code, String otherRegion, boolean isAnonymous) {
    String cause =
        switch (code) {
          case "NoSuchBucket" -> "there is no such bucket";
          case "InvalidAccessKeyId" -> "the access key is unknown";
          case "SignatureDoesNotMatch" -> "the secret key is wrong";
          case "RequestTimeTooSkewed" -> "this machine's clock is too far from the server's";
          case "ExpiredToken", "InvalidToken" -> "the session token is not valid";
          case "InvalidObjectState" -> "the object is archived, and must be restored first";
          case "AuthorizationHeaderMalformed", "PermanentRedirect", "InvalidRegion" ->
              "the region is wrong";
          default ->
              status != HttpURLConnection.HTTP_FORBIDDEN
                  ? "the request failed"
                  : isAnonymous
                      ? "access is denied, and no credentials were used"
                      : "access is denied; the credentials need s3:ListBucket and s3:GetObject";
        };
    if (!otherRegion.isEmpty()) {
      cause = "the bucket is in the region " + otherRegion;
    }
    int errno =
        switch (status) {
          case 401, 403 -> Errno.EACCES;
          case 404 -> code.equals("NoSuchBucket") ? Errno.EIO : Errno.ENOENT;
          case 412, 416 -> Errno.ESTALE;
          default -> Errno.EIO;
        };
    boolean isTransient =
        (status >= 500 && status != HttpURLConnection.HTTP_NOT_IMPLEMENTED)
            || status == 408
            || status == 429
            || code.matches("SlowDown|RequestTimeout|ExpiredToken");
    String detail = code.matches("\\w{1,64}") ? " " + code : "";
    return new S3Exception(cause + " (HTTP " + status + detail + ")", errno, isTransient);
  }

  static S3Exception ofConnection(IOException failure, URI endpoint) {
    boolean isCertificate =
        failure instanceof SSLPeerUnverifiedException
            || failure.getCause() instanceof CertificateException;
    String cause =
        isCertificate
            ? "the certificate of %s is not trusted; name its authority in AWS_CA_BUNDLE, or as ca.crt in the Secret (%s)"
            : failure instanceof UnknownHostException
                ? "there is no host %s (%s)"
                : "the connection to %s failed (%s)";
    return new S3Exception(
        cause.formatted(endpoint.getAuthority(), failure.getMessage()), Errno.EIO, !isCertificate);
  }
}
