"""What the user brings: a table, a network, and the role of each column."""

from netmtp.data.arrays import Array as Array
from netmtp.data.arrays import Sparse as Sparse
from netmtp.data.arrays import centre_and_spread as centre_and_spread
from netmtp.data.arrays import divide as divide
from netmtp.data.arrays import keep_links as keep_links
from netmtp.data.arrays import off_diagonal as off_diagonal
from netmtp.data.arrays import scale_rows as scale_rows
from netmtp.data.arrays import solve_normal as solve_normal
from netmtp.data.arrays import standardise as standardise
from netmtp.data.arrays import with_values as with_values
from netmtp.data.labels import Labels as Labels
from netmtp.data.levels import Levels as Levels
from netmtp.data.networks.network import Network as Network
from netmtp.data.over import Over as Over
from netmtp.data.study import SMALL_STUDY as SMALL_STUDY
from netmtp.data.study import Study as Study
from netmtp.data.units import content_order as content_order
from netmtp.data.units import unit_labels as unit_labels
