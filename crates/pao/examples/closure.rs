//! A costly closure, which is called only until the smallest value is found.

use pao::{Function, Session, Type};

fn main() -> Result<(), pao::Error> {
    let is_lucky = |arguments: &[pao::Json]| Ok(arguments[0].to_string().contains("77"));
    let mut session = Session::default();
    session.register_function(Function::new("is_lucky", Type::Boolean, is_lucky).with_cost(1e6))?;
    let rows = session.sql("SELECT min(value) FROM range(100000) WHERE is_lucky(value)")?;
    println!("{:?}\n{}", rows.batches()[0].column(0), rows.plan().verdict());
    assert!(rows.summary().calls() < 100);
    Ok(())
}
