import { startOpenSsh, startVsftpd } from '../support/debian-file-servers.ts';
import { fileSystemSuite } from '../support/file-system-suite.ts';

fileSystemSuite('OpenSSH', startOpenSsh);
fileSystemSuite('vsftpd', (root, scratch) => startVsftpd(root, scratch));
fileSystemSuite('vsftpd with explicit TLS', (root, scratch) => startVsftpd(root, scratch, 'explicit'));
fileSystemSuite('vsftpd with implicit TLS', (root, scratch) => startVsftpd(root, scratch, 'implicit'));
