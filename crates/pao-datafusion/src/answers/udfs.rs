//! The two ways in which a running plan gets at answers.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex};

use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::datatypes::{DataType, Field, FieldRef, UInt32Type};
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Result, internal_err};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{
    ColumnarValue, Expr, LogicalPlan, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF,
    ScalarUDFImpl, Signature, Volatility,
};
use pao_planner::{Lineage, State, Term};
use tokio::runtime::{Builder, Handle, RuntimeFlavor};

use super::codec::Codec;
use super::sites::Answers;
use crate::calls::{Callee, OpaqueUdf, Source};
use crate::error::failed;
use crate::sync::lock;

/// The value of the terms in a column. An open one gives NULL.
pub(crate) fn read(answers: &Answers, terms: Expr, field: &Field) -> Result<Expr> {
    let (codec, field) =
        (Codec::new(field.data_type())?, Arc::new(field.clone().with_nullable(true)));
    let signature = Signature::any(1, Volatility::Volatile);
    Ok(ScalarUDF::new_from_impl(Read {
        lineage: answers.shared_lineage(),
        codec,
        field,
        signature,
    })
    .call(vec![terms]))
}

/// Whether a plan has to wait for the calls that have been required so far.
pub(crate) fn reads_answers(plan: &LogicalPlan) -> Result<bool> {
    let is_read = |expr: &Expr| {
        Ok(
            matches!(expr, Expr::ScalarFunction(call) if call.func.inner().downcast_ref::<Read>().is_some()),
        )
    };
    plan.exists(|node| {
        let found = node.apply_expressions(|expr| {
            Ok(if expr.exists(is_read)? {
                TreeNodeRecursion::Stop
            } else {
                TreeNodeRecursion::Continue
            })
        });
        Ok(found? == TreeNodeRecursion::Stop)
    })
}

/// Makes the calls in an expression wait for their answers inside DataFusion's operator. That is for
/// places whose demand cannot be known beforehand, such as a recursive query.
pub(crate) fn called_in_place(answers: &Answers, expr: Expr) -> Result<Transformed<Expr>> {
    let source = in_place(answers);
    expr.transform_up(|expr| match &expr {
        Expr::ScalarFunction(call) if let Some(opaque) = OpaqueUdf::of(&call.func) => {
            let opaque = opaque.answered_by(Arc::clone(&source));
            Ok(Transformed::yes(Expr::ScalarFunction(ScalarFunction::new_udf(
                opaque,
                call.args.clone(),
            ))))
        }
        _ => Ok(Transformed::no(expr)),
    })
}

/// A source that makes the calls that an opaque UDF lacks at once.
pub(crate) fn in_place(answers: &Answers) -> Arc<dyn Source> {
    Arc::new(InPlace { answers: answers.clone(), turn: Mutex::default() })
}

#[derive(Debug)]
struct Read {
    /// Not the answers, which may hold a plan that holds this.
    lineage: Arc<Mutex<Lineage>>,
    codec: Codec,
    field: FieldRef,
    signature: Signature,
}

impl PartialEq for Read {
    fn eq(&self, other: &Self) -> bool {
        self.field == other.field
    }
}

impl Eq for Read {}

impl Hash for Read {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.field.hash(state);
    }
}

impl ScalarUDFImpl for Read {
    fn name(&self) -> &str {
        "pao_answer"
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.field.data_type().clone())
    }

    fn return_field_from_args(&self, _: ReturnFieldArgs) -> Result<FieldRef> {
        Ok(Arc::clone(&self.field))
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let column = args.args[0].to_array(args.number_rows)?;
        let Some(bits) = column.as_primitive_opt::<UInt32Type>() else {
            return internal_err!("terms must be numbers");
        };
        let terms = bits.iter().map(|bits| bits.map_or(Term::NULL, Term::from_bits));
        self.codec.read(&mut lock(&self.lineage), terms).map(ColumnarValue::Array)
    }
}

#[derive(Debug)]
struct InPlace {
    answers: Answers,
    /// Keeps two partitions from making the same call.
    turn: Mutex<()>,
}

impl Source for InPlace {
    fn answers(&self, callee: &Arc<Callee>, args: ScalarFunctionArgs) -> Result<ArrayRef> {
        let (answers, rows) = (&self.answers, args.number_rows);
        let varying = args.args.iter().zip(&callee.constants).filter(|(_, c)| c.is_none());
        let arrays = varying.map(|(arg, _)| arg.to_array(rows)).collect::<Result<Vec<_>>>()?;
        let (arguments, answer) = (args.arg_fields, args.return_field);
        let signature = super::calling::Signature { callee: Arc::clone(callee), arguments, answer };
        let (site, called) = answers.site(signature, None, || callee.label.clone())?;
        let terms = called.terms(&mut answers.lineage(), site, &arrays, rows)?;
        let _turn = lock(&self.turn);
        loop {
            let mut open = Vec::new();
            for &term in &terms {
                let state = answers.lineage().state(term).map_err(failed)?;
                match state {
                    State::Failed => return Err(answers.explain(pao_planner::Error::Failed(term))),
                    State::Open => open.push(answers.lineage().shared_call(term).map_err(failed)?),
                    _ => {}
                }
            }
            if open.is_empty() {
                return called.codec.read(&mut answers.lineage(), terms.into_iter());
            }
            open.sort_unstable();
            open.dedup();
            block_on(Arc::clone(&called).call(answers, &open))?;
        }
    }
}

/// Waits inside an operator of DataFusion's that cannot await.
fn block_on(calls: impl Future<Output = Result<()>> + Send) -> Result<()> {
    match Handle::try_current() {
        Ok(handle) if handle.runtime_flavor() == RuntimeFlavor::MultiThread => {
            tokio::task::block_in_place(|| handle.block_on(calls))
        }
        // The runtime's only thread is this one, so the calls need another runtime.
        _ => std::thread::scope(|scope| {
            let run = || Builder::new_current_thread().enable_all().build()?.block_on(calls);
            scope.spawn(run).join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        }),
    }
}
