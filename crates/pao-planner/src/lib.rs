//! Which costly calls a query needs, in what order, and a certificate for their bill.
