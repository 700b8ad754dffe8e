package dev.memlend.operator.credentials;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.SecureRandom;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.ECGenParameterSpec;
import java.security.spec.PKCS8EncodedKeySpec;
import java.time.Duration;
import java.time.Instant;
import java.util.Base64;
import java.util.Date;
import java.util.List;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.ExtendedKeyUsage;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.asn1.x509.KeyPurposeId;
import org.bouncycastle.asn1.x509.KeyUsage;
import org.bouncycastle.cert.X509v3CertificateBuilder;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.cert.jcajce.JcaX509ExtensionUtils;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;
import org.bouncycastle.util.IPAddress;

/** A certificate and its P-256 key. */
record CertifiedKey(X509Certificate certificate, PrivateKey key) {
  /** So that a peer whose clock is behind accepts a new certificate. */
  private static final Duration BACKDATING = Duration.ofHours(1);

  static CertifiedKey newAuthority(Instant now, Duration lifetime)
      throws GeneralSecurityException, IOException {
    KeyPair pair = newKeyPair();
    var name = new X500Name("CN=Memlend CA");
    var draft =
        draft(name, name, pair, now, lifetime)
            .addExtension(Extension.basicConstraints, true, new BasicConstraints(0))
            .addExtension(Extension.keyUsage, true, new KeyUsage(KeyUsage.keyCertSign));
    return new CertifiedKey(sign(draft, pair.getPrivate()), pair.getPrivate());
  }

  /** A server's identity, for host names and IP addresses. */
  CertifiedKey issue(List<String> hosts, Instant now, Duration lifetime)
      throws GeneralSecurityException, IOException {
    KeyPair pair = newKeyPair();
    var issuer = X500Name.getInstance(certificate.getSubjectX500Principal().getEncoded());
    var draft =
        draft(issuer, new X500Name("CN=Memlend operator"), pair, now, lifetime)
            .addExtension(Extension.keyUsage, true, new KeyUsage(KeyUsage.digitalSignature))
            .addExtension(
                Extension.extendedKeyUsage,
                false,
                new ExtendedKeyUsage(KeyPurposeId.id_kp_serverAuth))
            .addExtension(Extension.subjectAlternativeName, false, alternativeNames(hosts));
    return new CertifiedKey(sign(draft, key), pair.getPrivate());
  }

  static CertifiedKey fromPem(String certificate, String key) throws GeneralSecurityException {
    byte[] keyBytes = Base64.getMimeDecoder().decode(key.replaceAll("-----[A-Z ]+-----", ""));
    return new CertifiedKey(
        (X509Certificate)
            CertificateFactory.getInstance("X.509")
                .generateCertificate(new ByteArrayInputStream(certificate.getBytes(UTF_8))),
        KeyFactory.getInstance("EC").generatePrivate(new PKCS8EncodedKeySpec(keyBytes)));
  }

  String certificatePem() throws GeneralSecurityException {
    return pem("CERTIFICATE", certificate.getEncoded());
  }

  String keyPem() {
    return pem("PRIVATE KEY", key.getEncoded());
  }

  Instant start() {
    return certificate.getNotBefore().toInstant();
  }

  /** From when it was made. One that was not backdated may come out as zero. */
  Duration lifetime() {
    Duration lifetime = Duration.between(start(), expiry()).minus(BACKDATING);
    return lifetime.isNegative() ? Duration.ZERO : lifetime;
  }

  Instant expiry() {
    return certificate.getNotAfter().toInstant();
  }

  boolean isFor(List<String> hosts) throws IOException {
    byte[] extension = certificate.getExtensionValue(Extension.subjectAlternativeName.getId());
    return extension != null
        && alternativeNames(hosts).equals(JcaX509ExtensionUtils.parseExtensionValue(extension));
  }

  boolean isIssuedBy(CertifiedKey authority) {
    try {
      certificate.verify(authority.certificate.getPublicKey());
      return true;
    } catch (GeneralSecurityException _) {
      return false;
    }
  }

  private static GeneralNames alternativeNames(List<String> hosts) {
    return new GeneralNames(
        hosts.stream()
            .map(
                host ->
                    new GeneralName(
                        IPAddress.isValid(host) ? GeneralName.iPAddress : GeneralName.dNSName,
                        host))
            .toArray(GeneralName[]::new));
  }

  private static KeyPair newKeyPair() throws GeneralSecurityException {
    var generator = KeyPairGenerator.getInstance("EC");
    generator.initialize(new ECGenParameterSpec("secp256r1"));
    return generator.generateKeyPair();
  }

  private static X509v3CertificateBuilder draft(
      X500Name issuer, X500Name subject, KeyPair pair, Instant now, Duration lifetime) {
    return new JcaX509v3CertificateBuilder(
        issuer,
        new BigInteger(127, new SecureRandom()),
        Date.from(now.minus(BACKDATING)),
        Date.from(now.plus(lifetime)),
        subject,
        pair.getPublic());
  }

  private static X509Certificate sign(X509v3CertificateBuilder draft, PrivateKey signer)
      throws GeneralSecurityException {
    try {
      return new JcaX509CertificateConverter()
          .getCertificate(
              draft.build(new JcaContentSignerBuilder("SHA256withECDSA").build(signer)));
    } catch (OperatorCreationException e) {
      throw new GeneralSecurityException(e);
    }
  }

  private static String pem(String type, byte[] content) {
    String lines = Base64.getMimeEncoder(64, new byte[] {'\n'}).encodeToString(content);
    return "-----BEGIN %s-----\n%s\n-----END %s-----\n".formatted(type, lines, type);
  }

  @Override
  public String toString() {
    return certificate.getSubjectX500Principal() + " until " + expiry();
  }
}
